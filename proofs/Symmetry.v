(** A state set stands for all its images, because a generator keeps all that a query can see. *)

From Ttsb Require Export Renaming.

Definition goal := state -> Prop.

(** The states of [S], and their images under the group of the generators. A hint only says which. *)
Inductive covered (generators : relation -> Prop) (S : goal) : goal :=
| member s : S s -> covered generators S s
| imaged like s s' : generators like -> like s s' -> covered generators S s -> covered generators S s'.

Definition no_generators (_ : relation) := False.

Definition symmetry_property (generators : relation -> Prop) (P : goal) :=
  forall like s s', generators like -> like s s' -> P s -> P s'.

Lemma covered_weaken generators (S S' : goal) s :
  (forall s, S s -> S' s) -> covered generators S s -> covered generators S' s.
Proof. induction 2; eauto using member, imaged. Qed.

Section Symmetry.
Context {N : network} (L : list nat).

(** It meets [symmetry_renaming], [symmetry_network] and [symmetry_order]. *)
Definition automorphism like proc := exists chan, renames like proc chan closed L closed L.

(** [course P s t s']: a run from [s] to [s'] in time [t] that keeps [P] at every instant. *)
Inductive course (P : goal) : state -> R -> state -> Prop :=
| course_end s : P s -> course P s 0 s
| course_delay s t u s' : delay L s t -> throughout P s t -> course P (shift s t) u s' -> course P s (t + u) s'
| course_step s m u s' : P s -> step L s m -> course P m u s' -> course P s u s'.

Lemma course_run P s t s' : course P s t s' -> run L s t s'.
Proof. induction 1; eauto using run_end, run_delay, run_step. Qed.

Lemma run_course s t s' : run L s t s' -> course (fun _ => True) s t s'.
Proof. induction 1; econstructor; now eauto. Qed.

Lemma course_start P s t s' : course P s t s' -> P s.
Proof. destruct 1 as [|s t ? ? ?%delay_sign|]; auto. now apply (throughout_start P s t). Qed.

Lemma run_sign s t s' : run L s t s' -> 0 <= t.
Proof. induction 1 as [|? ? ? ? ?%delay_sign|]; lra. Qed.

Definition blamed p s := exists os, error L s os /\ suspect L s os p.

Section One.
Context {like : relation} {proc : nat -> nat} (auto : automorphism like proc).

Lemma image_sym s s' : like s s' -> like s' s.
Proof. destruct auto as [? [[H] _ _ _ _]]. apply H. Qed.

Lemma image_shift s s' t : like s s' -> like (shift s t) (shift s' t).
Proof. destruct auto as [? [[_ H] _ _ _ _]]. apply H. Qed.

Lemma image_valid s s' : like s s' -> valid L s -> valid L s'.
Proof. destruct auto as [? H]. apply (rename_valid _ _ _ H). Qed.

Lemma image_delay s s' t : like s s' -> delay L s t -> delay L s' t.
Proof. destruct auto as [? H]. apply (rename_delay H H). Qed.

Lemma image_ready s s' os : like s s' -> ready closed L s Tau os -> exists os',
  ready closed L s' Tau os' /\ priority os' = priority os /\
  (forall u, succeeds L s os u -> exists u', succeeds L s' os' u' /\ like u u') /\
  (fails L s os -> fails L s' os') /\ forall p, suspect L s os p -> suspect L s' os' (proc p).
Proof.
  destruct auto as [chan H]. intros Hl Hr. destruct (rename_ready _ _ _ H _ _ _ _ Hl Hr) as (os' & ? & Hi & Hled).
  specialize (Hled eq_refl). exists os'. split; [easy|]. split; [eapply image_priority, Hled; apply H|].
  split; [|split]; intros.
  - now apply (rename_succeeds _ _ _ H s s' os).
  - now apply (rename_fails _ _ _ H s s' os).
  - now apply (rename_suspect _ _ _ H s s' os).
Qed.

Lemma image_unblocked s s' own : like s s' -> unblocked L s own -> unblocked L s' own.
Proof.
  intros Hl%image_sym H os' u' [Hr Hs]. destruct (image_ready _ _ _ Hl Hr) as (os & ? & <- & Hu & _).
  destruct (Hu _ Hs) as (u & ? & _). now apply (H os u).
Qed.

Lemma image_step s s' u : like s s' -> step L s u -> exists u', step L s' u' /\ like u u'.
Proof.
  intros Hl (os & [Hr Hs] & Hb). destruct (image_ready _ _ _ Hl Hr) as (os' & ? & E & Hu & _).
  destruct (Hu _ Hs) as (u' & ? & ?). exists u'. split; [|easy]. exists os'. split; [easy|].
  rewrite E. now apply (image_unblocked s).
Qed.

Lemma image_error s s' os : like s s' -> error L s os ->
  exists os', error L s' os' /\ forall p, suspect L s os p -> suspect L s' os' (proc p).
Proof.
  intros Hl (Hr & Hf & Hb). destruct (image_ready _ _ _ Hl Hr) as (os' & ? & E & _ & ? & ?). exists os'.
  split; [|easy]. split; [easy|]. rewrite E. split; [auto|now apply (image_unblocked s)].
Qed.

Lemma image_blamed s s' p : like s s' -> blamed (proc p) s' -> blamed p s.
Proof.
  intros Hl%image_sym (os & He & Hs). destruct (image_error _ _ _ Hl He) as (os' & ? & H'). exists os'.
  apply H' in Hs. destruct auto as [? [[_ _ E] _ _ _ _]]. now rewrite E in Hs.
Qed.

Lemma image_deadlock s s' : like s s' -> deadlock L s -> deadlock L s'.
Proof.
  intros Hl%image_sym H t os Hd [Hr He].
  destruct (image_ready _ _ _ (image_shift _ _ t Hl) Hr) as (os' & ? & _ & Hu & ? & _).
  apply (H t os'); [now apply (image_delay s')|]. split; [easy|]. destruct He as [|(u & (? & ? & _)%Hu)]; eauto.
Qed.

Section Goal.
Variable P : goal.
Hypothesis fixed : forall s s', like s s' -> P s -> P s'.

Lemma image_throughout s s' t : like s s' -> throughout P s t -> throughout P s' t.
Proof. intros Hl H u Hu. apply (fixed (shift s u)); auto using image_shift. Qed.

Lemma image_ends s s' : like s s' -> ends L P s -> ends L P s'.
Proof.
  intros Hl [He H]. split.
  - destruct He as [Hw|]; [left; intros t ?; apply (image_delay s)|right; apply (image_deadlock s)]; auto.
  - intros t Hd. apply (fixed (shift s t)); auto using image_shift. apply H, (image_delay s'); auto using image_sym.
Qed.

Lemma image_keeps : forall s s', like s s' -> keeps L P s -> keeps L P s'.
Proof.
  cofix IH. intros s s' Hl H. destruct H as [s t u Hd Ht Hs Hk|s t Hd Ht He]; assert (Hl' := image_shift _ _ t Hl).
  - destruct (image_step _ _ _ Hl' Hs) as (u' & Hs' & Hu).
    exact (path_goes_on L P s' t u' (image_delay _ _ _ Hl Hd) (image_throughout _ _ _ Hl Ht) Hs' (IH _ _ Hu Hk)).
  - exact (path_ends L P s' t (image_delay _ _ _ Hl Hd) (image_throughout _ _ _ Hl Ht) (image_ends _ _ Hl' He)).
Qed.

Lemma image_course s s' t e : like s s' -> course P s t e -> exists e', course P s' t e' /\ like e e'.
Proof.
  intros Hl H; revert s' Hl; induction H as [s|s t u e Hd Ht _ IH|s m u e ? Hs _ IH]; intros s' Hl.
  - exists s'. split; [apply course_end, (fixed s)|]; auto.
  - destruct (IH _ (image_shift _ _ t Hl)) as (e' & ? & ?). exists e'. split; [|easy].
    apply course_delay; [apply (image_delay s)|apply (image_throughout s)|]; auto.
  - destruct (image_step _ _ _ Hl Hs) as (m' & ? & (e' & ? & ?)%IH). exists e'. split; [|easy].
    apply course_step with m'; [apply (fixed s)| |]; auto.
Qed.

End Goal.

Lemma image_run s s' t e : like s s' -> run L s t e -> exists e', run L s' t e' /\ like e e'.
Proof.
  intros Hl H%run_course.
  destruct (image_course (fun _ => True) (fun _ _ _ H => H) _ _ _ _ Hl H) as (e' & ?%course_run & ?).
  now exists e'.
Qed.

(** An automorphism of a claim maps the initial state to itself. *)
Definition symmetry_initial := like initial initial.

Lemma image_reachable s : symmetry_initial -> reachable L s -> exists s', reachable L s' /\ like s s'.
Proof.
  intros H0. induction 1 as [|s t _ (s' & ? & ?) ?|s u _ (s' & ? & Hl) Hs].
  - exists initial. split; [now constructor|easy].
  - exists (shift s' t). split; [apply reach_delay, (image_delay s)|apply image_shift]; auto.
  - destruct (image_step _ _ _ Hl Hs) as (u' & ? & ?). exists u'. split; [apply reach_step with s'|]; auto.
Qed.

End One.

Definition automorphisms (generators : relation -> Prop) :=
  forall like, generators like -> exists proc, automorphism like proc.

Lemma no_automorphisms : automorphisms no_generators.
Proof. intros ? []. Qed.

(** What is true of the members, and is kept by the generators, is true of all that they cover. *)
Lemma covered_all generators (S P : goal) : automorphisms generators -> symmetry_property generators P ->
  (forall s, S s -> valid L s -> P s) -> forall s, covered generators S s -> valid L s -> P s.
Proof.
  intros HA HP HS. induction 1 as [|like s s' Hg Hl _ IH]; auto. intros Hv. destruct (HA _ Hg) as [proc H].
  apply (HP like s), IH, (image_valid H s'); auto. now apply (image_sym H).
Qed.

Lemma fixed_negation generators (P : goal) :
  automorphisms generators -> symmetry_property generators P -> symmetry_property generators (fun s => ~ P s).
Proof.
  intros HA HP like s s' Hg Hl Hn Hs. destruct (HA _ Hg) as [? H].
  apply Hn, (HP like s'); auto. now apply (image_sym H).
Qed.

(** Closure under a delay, or under steps, passes from a state to its image. *)
Lemma fixed_delay generators (T : goal) t : automorphisms generators ->
  symmetry_property generators (fun s => delay L s t -> covered generators T (shift s t)).
Proof.
  intros HA like s s' Hg Hl Hs Hd. destruct (HA _ Hg) as [? H].
  apply (imaged _ _ like (shift s t)), Hs, (image_delay H s'); auto; [apply (image_shift H)|apply (image_sym H)];
    auto.
Qed.

Lemma fixed_step generators (T : goal) : automorphisms generators -> symmetry_property generators T ->
  symmetry_property generators (fun s => forall u, step L s u -> T u).
Proof.
  intros HA HT like s s' Hg Hl Hs u' Hu. destruct (HA _ Hg) as [? H].
  destruct (image_step H _ _ _ (image_sym H _ _ Hl) Hu) as (u & ? & ?%(image_sym H)). apply (HT like u); auto.
Qed.

Lemma fixed_covered generators S : symmetry_property generators (covered generators S).
Proof. exact (imaged generators S). Qed.

End Symmetry.
