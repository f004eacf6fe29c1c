(** The obligations of an exact invariant. *)

From Ttsb Require Export Invariant Goals StateSets.

Section Invariants.
Variables (search : formula -> hint) (n : network_syntax) (i : invariant_evidence).
Local Hint Extern 0 network => exact (network_meaning n) : typeclass_instances.

Notation L := (listed_processes i).

Definition check_states :=
  check_members (states i) search (nonnegative_zone Left (proper_clocks n))
    (fun d => zone_of Left (fst (invariants_of n L d))).

(** A step that a higher priority blocks has no obligation. *)
Definition Step_obligations (Member : discrete -> formula) d all ms :=
  let r := successor_of n L d ms in
  let blocked := later (Negation (Unblocked n L Left d all ms)) in
  if is_faulty r then When (is_faultless i) (Named "invariant-no-error" (Either (Never_fails Left r) blocked))
  else Named "invariant-step" (Either (Upon_success Left r Member) blocked).

Definition Invariant_obligations (Member : discrete -> formula) d :=
  let all := moves n L d in
  All [Named "invariant-no-error" (Truth (negb (is_faultless i && snd (invariants_of n L d))));
       Named "invariant-delay" (Upon_delay n L Left d all (Member d));
       Every_step n L Left d no_interface all (fun _ => Step_obligations Member d all)].

Definition check_invariant :=
  let Member := Membership (states i) same_discrete in
  let d := initial_discrete n in
  require "invariant-initial" (holds_at_start (All [Valid n L Left d; Member d])) >>
  check_states (Invariant_obligations Member).

Definition check_goals goals :=
  check_states (fun d => Named "invariant-property" (Every goals (Goal_holds n L d))).

(** * Soundness *)

Definition is_listed s := nonnegative s /\ exists d v, s = state_at Left d v /\ is_member (states i) d v.

Lemma check_states_sound f d v r : check_states f = Accepted -> is_member (states i) d v ->
  nonnegative (state_at Left d v) -> valid L (state_at Left d v) -> is_true (override Spare r v) (f d).
Proof.
  intros H Hm Hn Hv. rewrite <- (spare_at _ _ r) in Hn, Hv.
  apply (check_members_sound _ _ _ _ _ _ _ r H Hm); [eapply nonnegative_inside, Hn|now apply invariants_valid].
Qed.

Hypothesis is_accepted : check_invariant = Accepted.
Let Member := Membership (states i) same_discrete.

Lemma member_listed d v : is_true v (Member d) -> nonnegative (state_at Left d v) -> is_listed (state_at Left d v).
Proof. intros ?%(membership_sound _ _ _ _ same_discrete_eq). split; eauto. Qed.

Lemma obligations_hold d v r :
  is_member (states i) d v -> nonnegative (state_at Left d v) -> valid L (state_at Left d v) ->
  is_true (override Spare r v) (Invariant_obligations Member d).
Proof. apply check_states_sound. now apply both_accepted in is_accepted. Qed.

Lemma step_obligations_hold s os : is_listed s -> valid L s -> ready closed L s Tau os -> unblocked L s (priority os) ->
  (is_faultless i = true -> ~ fails L s os) /\ forall s', succeeds L s os s' -> is_listed s'.
Proof.
  intros (Hn & d & v & -> & Hm) Hv Hr Hu. destruct (obligations_hold d v (v Spare) Hm Hn Hv) as (_ & _ & H & _).
  destruct (ready_moves _ _ _ _ _ _ _ _ Hr) as (ms & Hi & ->). rewrite same_spare, every_closed_step_true in H.
  specialize (H ms Hi Hr). apply unblocked_true in Hu. unfold Step_obligations in H.
  destruct (successor_spec n L Left d v ms Hi) as [F S]. destruct (is_faulty _).
  - split; [|now intros ? ?%S]. rewrite when_true in H. intros [?%never_fails_true|]%H%either_true; easy.
  - split; [now intros _ ?%F|]. intros s' Hs. apply either_true in H as [H|]; [|easy].
    assert (nonnegative s') by (eapply fire_nonnegative; [exact Hn|apply Hs]).
    assert (E := only_successor _ _ _ _ _ _ Hi _ Hs). subst s'. rewrite upon_success_true in H by easy.
    auto using member_listed.
Qed.

Lemma is_inductive : inductive L no_generators is_listed.
Proof.
  split.
  - easy.
  - destruct (proj1 (both_accepted _ _) is_accepted) as [H%require_accepted _].
    apply holds_at_start_true in H as (Hv%valid_true & Hm & _).
    rewrite <- (initial_state n Left). split; [easy|]. constructor. apply member_listed; [easy|]. intros c; simpl; lra.
  - intros s t (Hn & d & v & -> & Hm) Hv Hd. destruct (obligations_hold d v (v Origin - t) Hm Hn Hv) as (_ & H & _).
    constructor. rewrite <- after_delay_at.
    apply member_listed; [now apply (proj1 (delay_by n L Left d v t (Member d) Hv) H)|].
    rewrite after_delay_at. now apply shift_nonnegative, Hd.
  - intros s s' Hs Hv (os & [Hr ?] & Hu). constructor. now apply (step_obligations_hold s os).
Qed.

Theorem no_error_sound : is_faultless i = true -> has_no_error L.
Proof.
  intros Hf s os Hs (Hr & He & Hu). destruct (inductive_covers _ _ _ _ is_inductive Hs) as [? ?|? ? ? []].
  revert Hf He. apply step_obligations_hold; auto using reachable_valid.
Qed.

Theorem goals_sound goals : check_goals goals = Accepted -> always L (meets n L goals).
Proof.
  intros H. apply (invariant_sound L _ _ _ is_inductive); [easy|]. intros s (Hn & d & v & -> & Hm) Hv g Hg.
  apply (check_states_sound _ d v (v Spare)) in H; auto. rewrite same_spare in H. cbn [is_true] in H.
  rewrite every_true in H.
  apply goal_holds_true; auto.
Qed.

End Invariants.
