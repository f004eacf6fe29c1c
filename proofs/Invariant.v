(** Invariants, freedom from errors, stores, splitting and runs. *)

From Ttsb Require Export Symmetry.

Section Invariant.
Context {N : network} (L : list nat).

(** * Invariants *)

Record inductive (generators : relation -> Prop) (S : goal) := {
  invariant_symmetry : automorphisms L generators;
  invariant_initial : valid L initial /\ covered generators S initial;
  invariant_delay : forall s t, S s -> valid L s -> delay L s t -> covered generators S (shift s t);
  invariant_step : forall s s', S s -> valid L s -> step L s s' -> covered generators S s' }.

Theorem inductive_covers generators S s : inductive generators S -> reachable L s -> covered generators S s.
Proof.
  intros [HA [_ H0] Hd Hs]. induction 1 as [|s t Hv%reachable_valid IH|s s' Hv%reachable_valid IH]; [easy| |].
  - apply (covered_all L generators S _ HA (fixed_delay L generators S t HA)); auto.
  - apply (covered_all L generators S _ HA (fixed_step L _ _ HA (fixed_covered generators S))) with s; eauto.
Qed.

Definition invariant_property (S P : goal) := forall s, S s -> valid L s -> P s.

Theorem invariant_sound generators S P :
  inductive generators S -> symmetry_property generators P -> invariant_property S P -> always L P.
Proof.
  intros H HP HS. split; [apply H|]. intros s Hr.
  apply (covered_all L generators S); auto using inductive_covers, reachable_valid. apply H.
Qed.

(** * Run-time errors *)

Definition never_suspect p := forall s, reachable L s -> ~ blamed L p s.

Definition invariant_no_error (S : goal) (faultless : nat -> Prop) :=
  forall s p, S s -> valid L s -> faultless p -> ~ blamed L p s.

(** That the generators keep the rest of an abstraction is part of what a look-up means. *)
Definition symmetry_abstraction (generators : relation -> Prop) (faultless : nat -> Prop) :=
  forall like, generators like -> exists proc,
    automorphism L like proc /\ forall p, faultless p -> faultless (proc p).

Theorem faultless_sound generators S faultless p : inductive generators S ->
  symmetry_abstraction generators faultless -> invariant_no_error S faultless -> faultless p -> never_suspect p.
Proof.
  intros H HF HS Hp s Hr.
  apply (invariant_sound generators S (fun s => forall p, faultless p -> ~ blamed L p s)); auto; [|red; auto].
  intros like u u' (proc & HA & Hf)%HF Hl Hu q Hq Hb. apply (Hu (proc q)); auto.
  apply (image_blamed L HA u u'); auto. destruct HA as [? [[_ _ E] _ _ _ _]]. now rewrite E.
Qed.

(** The processes that are faultless in some invariant, and their images. *)
Inductive cleared : nat -> Prop :=
| cleared_directly p : never_suspect p -> cleared p
| cleared_image like proc p : automorphism L like proc -> @symmetry_initial N like -> cleared p -> cleared (proc p).

Theorem error_free_sound (error_free : forall p, In p L -> cleared p) : has_no_error L.
Proof.
  intros s os Hr He. destruct (fails_suspect closed L s Tau os) as (p & Hp%error_free & Hs); try apply He.
  enough (Hn : never_suspect p) by (apply (Hn s Hr); now exists os). clear - Hp.
  induction Hp as [|like proc p HA H0 _ IH]; [easy|]. intros s' Hr Hb.
  destruct (image_reachable L HA _ H0 Hr) as (s & Hs & ?%(image_sym L HA)).
  now apply (IH s Hs), (image_blamed L HA s s').
Qed.

(** * Stores *)

(** What a process that the part relies on stores in a variable is within that variable's ranges. *)
Definition within_stores (relied_on : nat -> Prop) (ranges : nat -> Z -> Prop) p u :=
  relied_on p -> forall x z, stored u x = Some z -> ranges x z.

Definition invariant_stores (S : goal) allowed :=
  forall s os s', S s -> valid L s -> takes L s os s' -> fires allowed os s s'.

Definition keeps_to allowed := forall s os s', reachable L s -> takes L s os s' -> fires allowed os s s'.

Theorem stores_sound S allowed : inductive no_generators S -> invariant_stores S allowed -> keeps_to allowed.
Proof.
  intros H HS s os s' Hr. destruct (inductive_covers _ _ _ H Hr) as [|? ? ? []]. auto using reachable_valid.
Qed.

(** * Split *)

(** A leaf is any other node; [None] is a fault. A longer [and] or [or] is a nest of these. *)
Inductive property :=
| Leaf (value : state -> option bool)
| Not (operand : property)
| Junction (is_and first_is_data : bool) (first second : property).

Fixpoint truth (p : property) s :=
  match p with
  | Leaf value => value s
  | Not p => option_map negb (truth p s)
  | Junction is_and is_data p q =>
    match truth p s with
    | None => None
    | Some b => if eqb b is_and then truth q s else if is_data then Some b else option_map (fun _ => b) (truth q s)
    end
  end.

Definition goal_of p (negated : bool) : goal := fun s => truth p s = Some (negb negated).

(** The operands of an [and]; or an [or] that ends in a conjunction, with each conjunct in its place.
    In a negated goal, and under a [not], [and] and [or] change roles. *)
Inductive conjuncts : bool -> property -> property -> property -> Prop :=
| operands negated is_data p q : conjuncts negated (Junction (negb negated) is_data p q) p q
| distributed negated is_data p q q1 q2 : conjuncts negated q q1 q2 ->
    conjuncts negated (Junction negated is_data p q) (Junction negated is_data p q1) (Junction negated is_data p q2)
| de_morgan negated q q1 q2 : conjuncts (negb negated) q q1 q2 -> conjuncts negated (Not q) (Not q1) (Not q2).

(** If neither conjunct faults, nor does the whole. *)
Lemma conjuncts_truth negated p p1 p2 s : conjuncts negated p p1 p2 -> forall a b,
  truth p1 s = Some a -> truth p2 s = Some b -> truth p s = Some (if negated then a || b else a && b).
Proof.
  induction 1 as [n d p q|n d p q q1 q2 _ IH|n q q1 q2 _ IH]; intros a b; simpl.
  - intros -> ->. now destruct n, d, a.
  - destruct (truth p s) as [c|]; [|easy]. destruct (eqb c n); [apply IH|].
    destruct d; [|destruct (truth q1 s), (truth q2 s); try easy; rewrite (IH _ _ eq_refl eq_refl)];
      intros [= <-] [= <-]; now destruct n, c.
  - destruct (truth q1 s) as [x|], (truth q2 s) as [y|]; try easy. rewrite (IH _ _ eq_refl eq_refl).
    intros [= <-] [= <-]. now destruct n, x, y.
Qed.

(** Which goals are covered. *)
Inductive split : property -> bool -> Prop :=
| in_part p negated : always L (goal_of p negated) -> split p negated
| true_constant negated : split (Leaf (fun _ => Some (negb negated))) negated
| under_not p negated : split p (negb negated) -> split (Not p) negated
| conjunction p p1 p2 negated : conjuncts negated p p1 p2 -> split p1 negated -> split p2 negated -> split p negated
| image_goal like proc p negated p' negated' : automorphism L like proc -> @symmetry_initial N like ->
    (forall s s', like s s' -> goal_of p negated s -> goal_of p' negated' s') -> split p negated -> split p' negated'.

(** That there is a part at all gives the initial state. *)
Theorem split_sound part p negated : always L part -> split p negated -> always L (goal_of p negated).
Proof.
  intros [Hv _] H. split; [easy|].
  induction H as [? ? [_ H]| |p n _ IH|p p1 p2 n Hc _ IH _ IH'|like proc p n p' n' HA H0 Hi _ IH];
    intros s Hr; auto.
  - easy.
  - unfold goal_of in *; simpl. rewrite IH by easy. now destruct n.
  - unfold goal_of. rewrite (conjuncts_truth _ _ _ _ _ Hc _ _ (IH s Hr) (IH' s Hr)). now destruct n.
  - destruct (image_reachable L HA _ H0 Hr) as (s' & ? & ?%(image_sym L HA)). apply (Hi s'); auto.
Qed.

(** * Runs *)

(** Each item is a delay and the participants of a step, and a last delay follows. [P] holds all the way. *)
Fixpoint replays (P : goal) s (steps : list (R * list offer)) (final : R) e :=
  match steps with
  | [] => delay L s final /\ throughout P s final /\ e = shift s final
  | (t, os) :: steps =>
    delay L s t /\ throughout P s t /\ exists s', takes L (shift s t) os s' /\ replays P s' steps final e
  end.

Lemma replays_course P steps final s e : replays P s steps final e -> exists t, course L P s t e.
Proof.
  revert s; induction steps as [|[t os] steps IH]; intros s (Hd & Ht & H); assert (Hs := delay_sign _ _ _ Hd).
  - subst. eexists. apply course_delay, course_end, Ht; eauto. lra.
  - destruct H as (s' & ? & [u ?]%IH). eexists.
    eapply course_delay, course_step; eauto; [apply Ht; lra|now exists os].
Qed.

Definition run_replay e := valid L initial /\ exists steps final, replays (fun _ => True) initial steps final e.

Lemma replay_reachable e : run_replay e -> reachable L e.
Proof.
  intros (? & ? & ? & [t H'%course_run]%replays_course). now apply (run_reachable _ _ _ _ H'), reach_initial.
Qed.

Theorem run_sound (P : goal) e (replay : run_replay e) (run_final : P e) : possibly L P.
Proof. exists e. auto using replay_reachable. Qed.

End Invariant.
