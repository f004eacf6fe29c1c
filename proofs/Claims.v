(** The claims that rest on ranked sets: liveness, bounds and timelocks.

    Each hypothesis names a set of [L] with the very purpose that is needed. That is [claim_evidence]. *)

From Ttsb Require Export Invariant Ranked Regions.

Section Claims.
Context {N : network} (L : list nat).

(** [S] is the ranked set and [gs] its generators; [T] is the invariant and [gt] its generators. *)
Variables (gs gt : relation -> Prop) (S : ranked) (T : goal).

Definition run_set e := inside gs S 0 e.

(** * Liveness *)

Lemma keeps_weaken (P Q : goal) : (forall s, P s -> Q s) -> forall s, keeps L P s -> keeps L Q s.
Proof.
  intros H. cofix IH. intros s [? t s' Hd Ht Hs Hk|? t Hd Ht [He Hl]].
  - exact (path_goes_on L Q _ t s' Hd (fun u Hu => H _ (Ht u Hu)) Hs (IH _ Hk)).
  - exact (path_ends L Q _ t Hd (fun u Hu => H _ (Ht u Hu)) (conj He (fun u Hu => H _ (Hl u Hu)))).
Qed.

(** No run from the initial state comes to a run-time error while it keeps [P] at every instant. *)
Definition no_error_while (P : goal) := forall t e os, course L P initial t e -> ~ error L e os.

Definition must_reach_initial (q : goal) := valid L initial /\ (q initial \/ run_set initial).

Theorem inevitably_sound (q : goal) (claim_evidence : must_reach L gs S q) :
  must_reach_initial q -> inevitably L q /\ no_error_while (fun s => ~ q s).
Proof.
  intros [Hv [|]]; (split; [split; [easy|]|]).
  - now intros ?%keeps_start.
  - now intros t e os ?%course_start.
  - now apply (must_reach_sound L gs S q 0).
  - intros t e os. now apply (must_reach_without_error L gs S q 0).
Qed.

(** [E[] p] fails by the same evidence, for the goal [q] that [p] is false. *)
Theorem not_potentially_always (p q : goal) (claim_evidence : must_reach L gs S q) :
  (forall s, p s -> ~ q s) -> must_reach_initial q -> ~ potentially_always L p /\ no_error_while (fun s => ~ q s).
Proof.
  intros H [[_ Hn] ?]%inevitably_sound; [|easy]. split; [|easy]. intros [_ Hk]. now apply Hn, (keeps_weaken p).
Qed.

Theorem leads_to_sound (p q : goal) (claim_evidence : inductive L gt T /\ must_reach L gs S q)
  (fixed : symmetry_property gt p /\ symmetry_property gt q)
  (leads_to : invariant_property L T (fun s => p s -> ~ q s -> exists timer, inside gs S timer s)) :
  inevitably_after L p q.
Proof.
  destruct claim_evidence as [HT HS], fixed as [Hp Hq]. assert (HA := invariant_symmetry _ _ _ HT).
  apply (invariant_sound L gt T); [easy| |].
  - intros like s s' Hg Hl H ? Hk. destruct (HA _ Hg) as [proc A]. apply (image_sym L A) in Hl.
    apply H; [now apply (Hp like s')|]. apply (image_keeps L A _) with s'; auto.
    intros a b. now apply (fixed_negation L gt q).
  - intros s Hs Hv Hps Hk. destruct (leads_to s Hs Hv Hps (keeps_start _ _ _ Hk)) as [timer ?].
    now apply (must_reach_sound L gs S q timer s).
Qed.

Theorem at_once_sound (p q : goal) (claim_evidence : inductive L gt T)
  (fixed : symmetry_property gt p /\ symmetry_property gt q)
  (leads_to : invariant_property L T (fun s => p s -> q s)) : inevitably_after L p q.
Proof.
  destruct fixed as [Hp Hq]. assert (HA := invariant_symmetry _ _ _ claim_evidence).
  destruct (invariant_sound L gt T (fun s => p s -> q s)) as [Hv H]; [easy| |easy|].
  - intros like s s' Hg Hl H Hp'. apply (Hq like s); auto. apply H.
    destruct (HA _ Hg) as [proc A]. apply (image_sym L A) in Hl. now apply (Hp like s').
  - split; [easy|]. intros s Hr Hps Hk. exact (keeps_start _ _ _ Hk (H s Hr Hps)).
Qed.

Lemma keeps_after P s t e : course L P s t e -> valid L s -> keeps L P e -> keeps L P s.
Proof.
  induction 1 as [|s t u e Hd ? _ IH|s m u e ? Hs _ IH]; intros Hv Hk; [easy| |].
  - specialize (IH (delay_valid _ _ _ Hd) Hk). inversion IH as [? t' s'|? t']; subst; rewrite shift_shift in *;
      [apply path_goes_on with (t + t') s'|apply path_ends with (t + t')]; auto using delay_add, throughout_add.
  - apply path_goes_on with 0 m; rewrite ?shift_0; auto using delay_0, throughout_0. apply IH; eauto using step_valid.
Qed.

(** The run is cut in two at its onset. *)
Record path (kept : goal) onset e := {
  path_onset : run_replay L onset;
  path_keeps : exists steps final, replays L kept onset steps final e;
  path_end : ends L kept e \/ can_reach L gs S (cycle L gs S) kept no_clock /\ run_set e }.

Theorem path_sound kept onset e : path kept onset e -> reachable L onset /\ keeps L kept onset.
Proof.
  intros [Hr%replay_reachable (? & ? & [t Hc]%replays_course) He]. split; [easy|].
  assert (Hv := reachable_valid _ _ Hr). assert (Ve := run_valid _ _ _ _ (course_run _ _ _ _ _ Hc) Hv).
  apply (keeps_after _ _ _ _ Hc Hv). destruct He as [He|[]]; [|now apply (cycle_sound L gs S kept 0)].
  apply path_ends with 0; rewrite ?shift_0; auto using delay_0. apply throughout_0. rewrite <- shift_0.
  now apply He, delay_0.
Qed.

Corollary potentially_always_sound p e : path p initial e -> potentially_always L p.
Proof. now intros [?%reachable_valid ?]%path_sound. Qed.

(** Here [kept] is the goal that [q] is false. *)
Corollary not_inevitably (q kept : goal) e : (forall s, kept s -> ~ q s) -> path kept initial e -> ~ inevitably L q.
Proof. intros H [_ Hk]%path_sound [_ Hn]. now apply Hn, (keeps_weaken kept). Qed.

Corollary not_leads_to (p q kept : goal) onset e :
  (forall s, kept s -> ~ q s) -> p onset -> path kept onset e -> ~ inevitably_after L p q.
Proof. intros H Hp [Hr Hk]%path_sound [_ Hn]. now apply (Hn _ Hr Hp), (keeps_weaken kept). Qed.

(** * Timelocks *)

Theorem no_timelock_sound (claim_evidence : inductive L gt T /\ can_reach L gs S time_unit anywhere no_clock)
  (timelock_free : invariant_property L T (inside gs S 0)) : always L (fun s => ~ timelock L s).
Proof.
  destruct claim_evidence as [HT HS]. apply (invariant_sound L gt T); [easy| |].
  - intros like s s' [proc A]%HT Hl H Hlock. apply H. intros t e Hr.
    destruct (image_run L A _ _ _ _ Hl Hr) as (e' & ?%Hlock & _). easy.
  - intros s ? ?. apply (time_unit_sound L gs S); auto.
Qed.

(** So time never has to stop. *)
Theorem time_diverges s bound : always L (fun s => ~ timelock L s) -> reachable L s ->
  exists t e, run L s t e /\ bound < t.
Proof.
  intros [_ H] Hr. destruct (exceeded bound) as [n Hn].
  enough (exists t e, run L s t e /\ INR n <= t) as (t & e & ? & ?) by (exists t, e; split; [easy|lra]).
  clear Hn. induction n as [|n (t & m & Hm & ?)]; [exists 0, s; split; [constructor|simpl; lra]|].
  apply NNPP. intros Hnone. apply (H m (run_reachable _ _ _ _ Hm Hr)). intros u e Hu. apply Rnot_le_lt. intros ?.
  apply Hnone. exists (t + u), e. rewrite S_INR. split; [now apply run_app with m|lra].
Qed.

Theorem timelock_sound e : trap L gs S -> run_replay L e -> run_set e -> possibly L (timelock L).
Proof. intros H Hr%replay_reachable ?. exists e. split; [|apply (trap_sound L gs S)]; auto using reachable_valid. Qed.

(** * Bounds *)

(** The predicate is true, or false, without a fault. An item is a clock and an offset, unless it faults. *)
Variables (predicate exempt : goal) (item : (nat -> nat) -> variables -> option (option nat * Z)).
Hypothesis exclusive : forall s, exempt s -> ~ predicate s.

Definition measures s r := exists x z, item (loc s) (var s) = Some (x, z) /\ r = reading (clk s) x + IZR z.

(** The values of the item in the reachable states that have the predicate. *)
Definition attained r := exists s, reachable L s /\ predicate s /\ measures s r.

(** How far [r] stays short of the bound: from below for [sup], from above for [inf]. *)
Definition margin (is_sup : bool) (bound : Z) r := if is_sup then IZR bound - r else r - IZR bound.

Definition bound_holds (allowed : R -> Prop) :=
  let P s := exempt s \/ exists r, measures s r /\ allowed r in symmetry_property gt P /\ invariant_property L T P.

Definition bound_tight (near : R -> Prop) :=
  exists e r, run_replay L e /\ predicate e /\ measures e r /\ near r.

Lemma bounded allowed r : inductive L gt T -> bound_holds allowed -> attained r -> allowed r.
Proof.
  intros HT [Hf HP] (s & Hr & ? & x & z & E & ->).
  destruct (proj2 (invariant_sound L gt T _ HT Hf HP) s Hr) as [?%exclusive|(r & (x' & z' & E' & ->) & ?)]; [easy|].
  rewrite E in E'. now injection E' as -> ->.
Qed.

Theorem none_sound : inductive L gt T -> bound_holds (fun _ => False) -> always L (fun s => ~ predicate s).
Proof.
  intros HT [Hf HP]. destruct (invariant_sound L gt T _ HT Hf HP) as [? H]. split; [easy|].
  intros s [|(_ & _ & [])]%H. auto.
Qed.

Theorem finite_sound is_sup bound : inductive L gt T ->
  bound_holds (fun r => 0 <= margin is_sup bound r) -> bound_tight (fun r => r = IZR bound) ->
  (forall r, attained r -> 0 <= margin is_sup bound r) /\ attained (IZR bound).
Proof.
  intros HT Hb (e & r & ?%replay_reachable & ? & ? & ->). split; [|now exists e].
  intros r. now apply (bounded (fun r => 0 <= margin is_sup bound r)).
Qed.

(** A strict bound is never attained, and every value less than 1 short of it is. *)
Theorem strict_sound is_sup bound : inductive L gt T -> regional predicate ->
  bound_holds (fun r => 0 < margin is_sup bound r) -> bound_tight (fun r => 0 < margin is_sup bound r < 1) ->
  (forall r, attained r -> 0 < margin is_sup bound r) /\ forall r, 0 < margin is_sup bound r < 1 -> attained r.
Proof.
  intros HT HP Hb (e & ? & Hr%replay_reachable & He & (x & z & E & ->) & Hnear).
  split; intros r; [now apply (bounded (fun r => 0 < margin is_sup bound r))|]. intros Hm.
  destruct (fills_interval L predicate e x (bound - z - if is_sup then 1 else 0) (r - IZR z) HP Hr He)
    as (s & ? & ? & El & Ev & ?); [rewrite !minus_IZR; destruct is_sup; simpl in *; lra..|].
  exists s. do 2 (split; [easy|]). exists x, z. rewrite El, Ev. split; [easy|lra].
Qed.

(** The aim of the set that a pump goes through. The offset does not fault there, and has 32 bits. *)
Definition measured x : goal := fun s =>
  predicate s /\ exists z, item (loc s) (var s) = Some (Some x, z) /\ (-2147483648 <= z)%Z.

Theorem unbounded_sound gk K x e
  (claim_evidence : can_reach L gk K (fun _ => measured x) anywhere (eq x) /\
    can_reach L gs S (pump gs S (inside gk K)) anywhere (eq x))
  (fixed : symmetry_property gk (measured x) /\ symmetry_property gs (measured x)) :
  run_replay L e -> run_set e -> forall bound, exists r, attained r /\ bound < r.
Proof.
  intros Hr%replay_reachable He bound. destruct claim_evidence as [HK HS], fixed as [Fk Fs].
  destruct (pump_sound L gs S _ _ x e HS Fs) with (bound + 2147483648) as (t & s & Ht & (? & z & ? & ?%IZR_le) & ?);
    auto using reachable_valid.
  - intros timer s. now apply predicate_sound.
  - exists (clk s x + IZR z). split; [|lra]. exists s. split; [exact (run_reachable _ _ _ _ Ht Hr)|].
    split; [easy|]. now exists (Some x), z.
Qed.

End Claims.
