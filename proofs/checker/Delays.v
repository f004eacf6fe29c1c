(** Whether time may pass in a discrete state, and a formula that speaks of each delay. *)

From Ttsb Require Export Steps.

Section Delays.
Variable n : network_syntax.
Local Hint Extern 0 network => exact (network_meaning n) : typeclass_instances.

Variables (L : list nat) (sd : side) (d : discrete).

Definition hurries all (m : move) :=
  match does m with
  | Send c =>
    is_urgent (channel_at n c) &&
    (is_broadcast (channel_at n c) ||
     existsb (fun m' : move => negb (Nat.eqb (owner m) (owner m'))) (doing (Receive c) all))
  | _ => false
  end.

Definition lets_time_pass all :=
  forallb (fun p => match kind_in n d p with Ordinary => true | _ => false end) L && negb (existsb (hurries all) all).

(** [f] holds after a delay of [Origin - Spare], if that delay is allowed. *)
Definition Upon_delay all f :=
  Assume (at_most Spare Origin :: if lets_time_pass all then [] else [at_most Origin Spare])
    (Let Origin Spare 0 (Assume (zone_of sd (fst (invariants_of n L d))) f)).

Variable v : valuation.
Let s := state_at sd d v.
Let all := moves n L d.

Lemma hurries_true : existsb (hurries all) all = true <-> hurried L s.
Proof.
  unfold hurried, s. rewrite existsb_exists. setoid_rewrite makes_moves. unfold hurries. split.
  - intros (m & Hm & H). destruct (does m) as [|c|] eqn:E; try easy. apply andb_prop in H as [U H].
    exists c, m. split; [easy|split; [eauto|]].
    apply orb_prop in H as [|(m' & []%in_doing & ?%negb_true_iff%Nat.eqb_neq)%existsb_exists];
      [now left|right; eauto 6].
  - intros (c & o & U & (m & Hm & <- & E) & H). exists m. rewrite E. split; [easy|]. apply andb_true_intro.
    split; [easy|].
    apply orb_true_intro. destruct H as [|(o' & (m' & ? & <- & ?) & ?)]; [now left|right].
    apply existsb_exists. exists m'. now rewrite in_doing, negb_true_iff, Nat.eqb_neq.
Qed.

Lemma lets_time_pass_true : lets_time_pass all = true <-> may_delay L s.
Proof.
  unfold lets_time_pass, may_delay.
  rewrite andb_true_iff, negb_true_iff, <- not_true_iff_false, hurries_true, forallb_forall.
  apply and_iff_compat_r.
  split; intros H p ?%H; change (kind_of p _) with (kind_in n d p) in *; now destruct (kind_in n d p).
Qed.

Lemma upon_delay_true f : valid L s ->
  is_true v (Upon_delay all f) <-> (delay L s (v Origin - v Spare) -> is_true (delayed v) f).
Proof.
  intros [_ Hv]%invariants_valid. unfold delay. rewrite <- lets_time_pass_true. unfold s.
  rewrite <- delayed_at, invariants_valid.
  unfold Upon_delay. cbn [is_true]. fold (delayed v).
  destruct (lets_time_pass all); rewrite !inside_cons, inside_nil, !at_most_holds; split; intros H.
  - intros (? & _ & ? & _). apply H; [lra|easy].
  - intros [? _] ?. apply H. split; [lra|auto].
  - intros (? & [|] & ? & _); [|easy]. apply H; [lra|easy].
  - intros (? & ? & _) ?. apply H. split; [lra|split; [left; lra|auto]].
Qed.

End Delays.

(** The valuation whose [Spare] stands for a delay by [t]. *)
Definition before_delay t (v : valuation) := override Spare (v Origin - t) v.

Lemma before_delay_length t v : before_delay t v Origin - before_delay t v Spare = t.
Proof. unfold before_delay, override; simpl. lra. Qed.

Lemma before_delay_at sd d t v : state_at sd d (before_delay t v) = state_at sd d v.
Proof. apply spare_at. Qed.

Lemma after_delay_at sd d t v : state_at sd d (delayed (before_delay t v)) = shift (state_at sd d v) t.
Proof. now rewrite delayed_at, before_delay_length, before_delay_at. Qed.

Lemma delay_by n L sd d v t f (s := state_at sd d v) : @valid (network_meaning n) L s ->
  is_true (before_delay t v) (Upon_delay n L sd d (moves n L d) f) <->
  (@delay (network_meaning n) L s t -> is_true (delayed (before_delay t v)) f).
Proof. intros H. rewrite upon_delay_true; now rewrite ?before_delay_length, before_delay_at. Qed.
