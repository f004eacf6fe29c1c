(** Families: obligations on the sizes from [least] to [n0] establish goals, or a simulation, at every size.

    Instances.v defines the instances and G(n). Uniformity.v has the bound, and what is assumed of single
    expressions. Turnstile.v meets all the hypotheses. *)

From Ttsb Require Export Plain Cutoff.
Local Open Scope nat_scope.

Section Family.
Context {P : pattern} {T : terms} (uniform : family_uniform) (enough_terms : terms_suffice).

(** * Invariants *)

Section Invariant.
Variables (views : view -> Prop) (goal : nat -> state -> Prop).

Record obligations n (N := instance n) (L := processes n) := {
  views_initial : G k views n initial;
  views_no_error : forall s os, G k views n s -> ~ error L s os;
  views_property : forall s, G k views n s -> goal n s;
  views_counter : forall s s', G k views n s -> step L s s' -> tied n s';
  views_delay : forall s t, G k views n s -> delay L s t -> G k views n (shift s t);
  views_step : forall s s', G k views n s -> step L s s' -> G k views n s' }.

Lemma no_priorities n L s os : @unblocked (instance n) L s (@priority (instance n) os).
Proof.
  intros os' _ _. unfold above, priority. simpl.
  assert (list_max (map (fun _ => 0) os') = 0) by now induction os'. destruct (map does os') as [|[]]; lia.
Qed.

Lemma closed_silent {N : network} L s a os : ready closed L s a os -> a = Tau.
Proof. now intros [[] _]. Qed.

Lemma closed_step n L s a os s' : @open_step (instance n) closed L s a os s' -> @step (instance n) L s s'.
Proof. intros H. rewrite (closed_silent _ _ _ _ (proj1 H)) in H. exists os. split; [easy|apply no_priorities]. Qed.

Hypotheses (uniform_goal : goal_uniform goal) (small : forall n, least <= n <= n0 -> obligations n).

(** The obligations hold at every size, with the same views. *)
Theorem obligations_extend N : least <= N -> obligations N.
Proof.
  intros HN. destruct (le_lt_dec N n0) as [|big]; [auto|].
  assert (HI : shares_channels closed) by now intros ? [].
  assert (no_error : forall n r a os, least <= n <= n0 -> G k views n r ->
    @ready (instance n) closed (processes n) r a os -> ~ @fails (instance n) (processes n) r os).
  { intros n r a os Hn HG Hr ?. rewrite (closed_silent _ _ _ _ Hr) in Hr.
    apply (views_no_error n (small n Hn) r os HG). split; auto using no_priorities. }
  assert (steps : forall s s', G k views N s -> @step (instance N) (processes N) s s' -> G k views N s').
  { intros s s' HG (os & Hs & _). destruct (joint_moves _ _ _ _ _ (proj1 (proj1 Hs))) as (ms & Hms & ->).
    apply (step_extends uniform enough_terms HI big HG no_error) with Tau ms; auto.
    - intros n r a os r' Hn Hr Hst%closed_step. now apply (views_counter n (small n Hn) r).
    - intros M r r' [Hn _] [_ Hr _ Hst%closed_step _ _]. now apply (views_step _ (small _ Hn) r). }
  split; auto.
  - apply initial_extends; auto. intros n Hn. apply (views_initial n), small, Hn.
  - intros s os HG (Hr & Hf & _). now apply (no_error_extends uniform enough_terms HI big HG no_error Tau os).
  - intros s HG. apply NNPP. intros Hk%uniform_goal.
    destruct (small_state uniform enough_terms big HG Hk) as (M & r & [Hn _] & Hbad & H & Hr); [now apply bounds|].
    now apply (Hbad r H), (views_property _ (small _ Hn)).
  - intros s s' HG Hs. apply (steps s s' HG Hs).
  - intros s t HG Hd. apply (small_image uniform enough_terms (fun s => shift s t) views); auto.
    intros M r [Hn _] H Hr. split; [apply shift_restricts, H|].
    apply (views_delay _ (small _ Hn)), (delay_restricts uniform t H Hd). easy.
Qed.

Theorem family_sound N : least <= N ->
  @always (instance N) (processes N) (goal N) /\ @has_no_error (instance N) (processes N).
Proof.
  intros H%obligations_extend. assert (HG : forall s, @reachable (instance N) (processes N) s -> G k views N s).
  { induction 1; [apply H|now apply (views_delay N H)|now apply (views_step N H s)]. }
  split; [split; [apply H|]|]; intros s; [intros ?%HG|intros os ?%HG]; now apply H.
Qed.

End Invariant.

(** * Simulations *)

Record challenge := {
  before : shared_part; label_of : action; is_committed : bool; taking_part : list (nat * schema) }.

Definition challenge_of n r a ms :=
  Build_challenge (shared_part_of n r) a (existsb commits (map (offer_at n r) ms)) (outline n r ms).

(** The abstraction's side of a view. *)
Definition side s := {|
  loc := loc s; clk := clk s;
  var x := match decode x with Shared y => if starts_at_size y then 0%Z else var s x | _ => var s x end |}.

Section Simulation.

(** The group is the listed processes, and [A] is the abstraction. [views] and [answers] take its side first. *)
Variables (I : interface) (A : list nat) (views : state -> view -> Prop).
Variable answers : state -> challenge -> list (nat * edge).

(** G(n), of pairs. *)
Definition pairs n r s := G k (views (side s)) n r /\ @valid (instance n) A s.

(** The abstraction takes just the edges that the table gives, or stands still if it gives none. *)
Definition answered {N : network} s c s' (reply := answers (side s) c) :=
  reply = [] /\ label_of c = Tau /\ s' = s \/
  exists os, edges_taken os = reply /\ open_step I A s (label_of c) os s' /\ existsb commits os = is_committed c.

(** [conditions] has the obligations of any simulation. They include [views-no-error], and [views-counter]
    since the pairs are tied. Each way to read a step as moves of the pattern must have its answer. *)
Record simulation_obligations n (N := instance n) (L := processes n) := {
  pairs_initial : pairs n initial initial;
  pairs_conditions : forall r s, pairs n r s -> conditions next I L A (pairs n) r s;
  pairs_answers :
    forall r s a ms r', pairs n r s -> Forall (is_move n) ms -> open_step I L r a (map (offer_at n r) ms) r' ->
    exists s', answered s (challenge_of n r a ms) s' /\ agree (shared I) r' s' /\ pairs n r' s' }.

Hypothesis is_plain : plain I A.

(** The table fixes the answer. *)
Lemma answered_once n n' s c s1 s2 : @answered (instance n) s c s1 -> @answered (instance n') s c s2 -> s1 = s2.
Proof.
  assert (H : forall m u, @answered (instance m) s c u -> exists os, edges_taken os = answers (side s) c /\
    fire os s = Some u).
  { intros m u [(-> & _ & ->)|(os & ? & (_ & _ & ? & _) & _)]; [now exists []|eauto]. }
  intros (os & E & F)%H (os' & E' & F')%H. rewrite (fire_taken os os') in F; congruence.
Qed.

Hypothesis small : forall n, least <= n <= n0 -> simulation_obligations n.

Lemma pairs_start N : least <= N -> pairs N (@initial (instance N)) (@initial (instance N)).
Proof.
  intros HN. split.
  - apply initial_extends; auto. intros n Hn.
    replace (side _) with (side (@initial (instance n))); [apply (small n Hn)|].
    apply state_eq; try easy. intros x. simpl. destruct (decode x); simpl; [now destruct (starts_at_size _)|easy].
  - destruct (pairs_initial least (small least ltac:(generalize (bounds enough_terms); lia)))
      as [_ [Hw Hf]%(plain_valid is_plain _ N)].
    split; intros p Hp; [generalize (Hw p Hp)|generalize (Hf p Hp)]; unfold satisfies, faults; cbn [var initial];
      now rewrite (plain_start is_plain N least).
Qed.

Lemma conditions_extend N r s :
  least <= N -> pairs N r s -> @conditions (instance N) next I (processes N) A (pairs N) r s.
Proof.
  intros HN Hp. destruct (le_lt_dec N n0) as [|big]; [now apply small|]. destruct Hp as [HG Hv].
  assert (HI := plain_channels is_plain).
  assert (seen : forall n u, least <= n <= n0 -> G k (views (side s)) n u ->
    @conditions (instance n) next I (processes n) A (pairs n) u s).
  { intros n u Hn ?. apply (small n Hn). split; [easy|now apply (plain_valid is_plain N)]. }
  assert (no_error := fun n u a os Hn Hu => @simulation_no_error _ _ _ _ _ _ _ _ (seen n u Hn Hu) a os).
  destruct (small_state uniform enough_terms big HG (keeping_nobody N 0 (fun _ => True) (fun _ _ => Logic.I)))
    as (M0 & r0 & [Hn0 _] & _ & H0 & C%(seen _ _ Hn0)); [generalize (bounds enough_terms); lia|].
  split; [split|].
  - apply (agree_trans _ _ _ _ (shared_restricts is_plain H0)), C.
  - intros c v Hw. assert (Hc := proj1 Hw).
    assert (Hwr : forall M u, restricts N M r u -> write next I u c v).
    { intros M u H. split; [easy|]. destruct Hw as [_ Hw], c; auto.
      now rewrite <- (agree_var _ _ _ (shared_restricts is_plain H)). }
    split; [|apply (plain_valid is_plain (length M0)), (simulation_environment _ _ _ _ _ _ _ C), (Hwr _ _ H0)].
    apply (small_image uniform enough_terms (set c v) (views (side s))); auto.
    + intros t i. unfold inside. now rewrite (set_hidden is_plain).
    + intros x t Ex. apply (set_hidden is_plain); [easy|]. intros ? _ []. congruence.
    + intros M u [Hn _] H Hu. split; [apply (set_restricts is_plain), H; easy|].
      apply (simulation_environment _ _ _ _ _ _ _ (seen _ _ Hn Hu)), (Hwr _ _ H).
  - intros Hc. apply (committed_restricts H0), C, Hc.
  - intros a os r' Hs. destruct (joint_moves _ _ _ _ _ (proj1 (proj1 Hs))) as (ms & Hms & ->).
    assert (replies :
      forall M u u', checked (length M) -> @shrinks _ _ I (views (side s)) N r a ms r' M u u' -> exists s',
      @answered (instance (length M)) s (challenge_of N r a ms) s' /\ agree (shared I) u' s' /\ pairs (length M) u' s').
    { intros M u u' [Hn _] [H Hu Hrep Hst _ _]. unfold challenge_of.
      rewrite <- (shared_part_restricts H), <- (repeats_commits _ _ _ _ _ _ _ Hrep),
        <- (repeats_outline _ _ _ _ _ _ _ Hrep) by apply H.
      apply (pairs_answers _ (small _ Hn)); [split; [easy|now apply (plain_valid is_plain N)]|apply Hrep|easy]. }
    destruct (step_extends uniform enough_terms HI big HG no_error) with a ms r' as [(M & u & u' & Hc & Hsh) Hinto];
      auto.
    { intros n u b os u' Hn Hu Hst.
      destruct (simulation_step _ _ _ _ _ _ _ (seen n u Hn Hu) _ _ _ Hst) as (? & _ & _ & [] & _). easy. }
    destruct (replies M u u' Hc Hsh) as (s' & Ha & Hag & _ & Hv'%(plain_valid is_plain _ N)). exists s'.
    split; [|split; [|split; [|easy]]].
    + destruct Ha as [(_ & ? & ?)|(os & _ & ?%(plain_step is_plain _ N) & ?)]; [now left|right; eauto].
    + apply (agree_trans _ _ u'); [eapply (shared_restricts is_plain), Hsh|easy].
    + apply Hinto. intros M2 w w' Hc2 (s2 & Ha2 & _ & ? & _)%(replies _ _ _ Hc2).
      now rewrite (answered_once _ _ _ _ _ _ Ha Ha2).
  - intros t Ht Hd.
    destruct (simulation_delay _ _ _ _ _ _ _ C t Ht (delay_restricts uniform t H0 Hd))
      as [Ha%(plain_delay is_plain _ N) _].
    split; [easy|]. split; [|apply Ha].
    apply (small_image uniform enough_terms (fun s => shift s t) (views (side s))); auto.
    intros M u [Hn _] H Hu. split; [apply shift_restricts, H|].
    apply (simulation_delay _ _ _ _ _ _ _ (seen _ _ Hn Hu) t Ht (delay_restricts uniform t H Hd)).
  - intros t Ht Hd l o Hc Hu Ho%(plain_makes is_plain N (length M0)); [|easy].
    destruct (simulation_urgent _ _ _ _ _ _ _ C t Ht (delay_restricts uniform t H0 Hd) l o Hc Hu Ho) as [o' Ho'].
    assert (back : forall f c, f = Send \/ f = Receive -> l = f c -> input I c \/ output I c ->
      is_urgent (base (decode c)) = true ->
      exists o, @makes (instance N) (processes N) r l o).
    { intros f c Hf -> Hi Eu. destruct (urgent_extends uniform f c o' Hf H0 Ho' Eu) as (_ & d & x & _ & _ & Ec & ? & ?).
      rewrite <- (proj1 (@interface_restricts M0 I c HI) Hi) in Ec. apply channel_injective in Ec as ->; eauto.
      unfold kept. now rewrite (HI c Hi). }
    destruct l as [|c|c]; [easy|apply (back Send c)|apply (back Receive c)]; auto; apply Hu.
  - red. apply (no_error_extends uniform enough_terms HI big HG no_error).
Qed.

Theorem family_simulation_sound N : least <= N -> @simulates (instance N) I (processes N) A.
Proof.
  intros HN. exists (pairs N). split; [|now apply pairs_start]. intros r s H.
  destruct (conditions_extend N r s HN H) as [[Hsh Hw ? ? ? ?] ?].
  split; [apply H|]. split; [apply H|]. split; [split|]; auto.
  intros [|x|x] [|z|t] Hany; try (now apply Hw). destruct Hany as [Hx Hz].
  pose (put z := set (Var x) (Number z)). assert (same : forall u, put (var u x) u = u).
  { intros u. apply state_eq; simpl; auto. intros y. destruct (Nat.eqb_spec y x); congruence. }
  assert (twice : forall a b u, put b (put a u) = put b u).
  { intros a b u. apply state_eq; simpl; auto. intros y. now destruct (Nat.eqb y x). }
  apply (next_reaches_all (fun z => pairs N (put z r) (put z s)) (written I x) (var r x)); auto.
  - now rewrite same, (agree_var _ _ _ Hsh x Hx), same.
  - intros a b Ha Hb. rewrite <- (twice a b r), <- (twice a b s). apply (conditions_extend N _ _ HN Ha).
    split; simpl; now rewrite ?Nat.eqb_refl.
Qed.

End Simulation.
End Family.
