(** Looks up the zones of a discrete state, and checks a formula for each member of a set. *)

From Ttsb Require Export Solver Points Discrete.

Definition Inside_some (zones : list zone) := Negation (Every zones (fun z => Negation (Zone z))).

Definition lacks_spare (z : zone) :=
  forallb (fun a => negb (unknown_eqb (minuend a) Spare || unknown_eqb (subtrahend a) Spare)) z.

Lemma any_spare z v r : lacks_spare z = true -> inside v z -> inside (override Spare r v) z.
Proof.
  unfold lacks_spare, inside. rewrite forallb_forall, !Forall_forall. intros Hs H a Ha.
  specialize (H a Ha). apply Hs, negb_true_iff, orb_false_elim in Ha. unfold atom_holds, override.
  now destruct Ha as [-> ->].
Qed.

Lemma same_spare (v : valuation) : override Spare (v Spare) v = v.
Proof. extensionality x. now destruct x as [| |[]]. Qed.

Section StateSets.
Context {key : Type} (set : state_set key).

Definition is_member k v := exists zones z, In (k, zones) (entries set) /\ In z zones /\ inside v z.

(** [Membership same] builds an array, so keep it for all look-ups. *)
Definition Membership (same : key -> key -> bool) :=
  let entry := index (entries set) in
  fun k =>
    Inside_some match entry (locate set k) with Some (k', zones) => if same k k' then zones else [] | None => [] end.

Lemma membership_sound same k v :
  (forall k k', same k k' = true -> k = k') -> is_true v (Membership same k) -> is_member k v.
Proof.
  intros Hs H. apply NNPP. intros Hn. apply H, every_true. intros z Hz Hv. apply Hn. unfold index in Hz.
  destruct (nth_error _ _) as [[k' zones]|] eqn:E; [|easy]. destruct (same k k') eqn:Ek; [|easy].
  apply Hs in Ek as ->. exists zones, z. eauto using nth_error_In.
Qed.

(** [common] is a premise of every member. *)
Definition check_members search common (premises : key -> zone) (obligations : key -> formula) :=
  check_each "state" (fun '(k, zones) =>
    require "well-formed" (forallb lacks_spare zones) >>
    let f := obligations k in
    check_formula search (Assume common (Assume (premises k) (Every zones (fun z => Assume z f)))))
  (entries set).

Lemma check_members_sound search common premises obligations k v r (w := override Spare r v) :
  check_members search common premises obligations = Accepted -> is_member k v ->
  inside w common -> inside w (premises k) -> is_true w (obligations k).
Proof.
  intros H (zones & z & Hk & Hz & Hv) Hc Hp.
  apply (each_accepted _ _ _ H), both_accepted in Hk as [Hs%require_accepted Hf].
  apply check_formula_sound with (v := w) in Hf. specialize (Hf Hc Hp). rewrite every_true in Hf.
  apply (Hf z Hz), any_spare; [|easy]. rewrite forallb_forall in Hs. auto.
Qed.

End StateSets.

(** The clocks but clock 0. *)
Definition proper_clocks n := tl (seq 0 (length (clock_list n))).

Definition holds_at_start f := value_at 1 (fun _ => 0%Z) f.

Lemma holds_at_start_true f : holds_at_start f = true -> is_true (fun _ => 0) f.
Proof.
  intros H%value_at_true. replace (fun _ => 0) with (valuation_of 1 (fun _ => 0%Z)); [easy|].
  extensionality x. unfold valuation_of, scaled. lra.
Qed.
