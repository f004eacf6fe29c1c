(** Constraints have integer limits, so they cannot tell where between two integers a clock stands.

    A run may be replayed with its instants moved by any increasing function that commutes with
    adding 1. This is why a run that comes within 1 of a strict bound shows it to be the best. *)

From Coq Require Import R_Ifp.
From Ttsb Require Export Facts.

Definition indistinct (v v' : nat -> R) := forall k, holds v k <-> holds v' k.

(** The goal sees the clocks only through constraints. So does every property without [deadlock]. *)
Definition regional (P : state -> Prop) :=
  forall l a v v', indistinct v v' -> P (Build_state l a v) -> P (Build_state l a v').

Record stretch (f : R -> R) := {
  increasing : forall a b, a < b -> f a < f b;
  periodic : forall a k, f (a + IZR k) = f a + IZR k }.

Definition stretched (f : R -> R) now s :=
  {| loc := loc s; var := var s; clk := fun x => f now - f (now - clk s x) |}.

Lemma stretched_reading f now s x : reading (clk (stretched f now s)) x = f now - f (now - reading (clk s) x).
Proof. destruct x; simpl; [easy|]. rewrite Rminus_0_r. lra. Qed.

Lemma stretched_indistinct f now s : stretch f -> indistinct (clk s) (clk (stretched f now s)).
Proof.
  intros [Hi Hp] k. unfold holds. rewrite !stretched_reading.
  set (l := reading _ (left_clock k)). set (r := reading _ (right_clock k)). specialize (Hp (now - l) (limit k)).
  destruct (Rtotal_order (now - r) (now - l + IZR (limit k))) as [H|[H|H]];
    [generalize (Hi _ _ H)|generalize (f_equal f H)|generalize (Hi _ _ H)]; destruct (strict k); lra.
Qed.

Lemma stretched_regional P f now s : regional P -> stretch f -> P s <-> P (stretched f now s).
Proof.
  intros HP Hf. assert (H := stretched_indistinct f now s Hf). destruct s. split; apply HP; [easy|].
  intros k. symmetry. apply H.
Qed.

Lemma stretched_fire f now os s : stretch f -> fire os (stretched f now s) = option_map (stretched f now) (fire os s).
Proof.
  intros [_ Hp]. revert s; induction os as [|o os IH]; intros s; simpl; [easy|].
  destruct (update _ _) as [u|]; [|easy]. rewrite <- IH. f_equal. apply state_eq; simpl; auto.
  intros x. destruct (assigned u x) as [n|]; [|easy]. rewrite INR_IZR_INZ.
  unfold Rminus at 2. rewrite <- opp_IZR, Hp, opp_IZR. lra.
Qed.

Lemma floor t : exists k, IZR k <= t < IZR k + 1.
Proof. exists (up t - 1)%Z. rewrite minus_IZR. destruct (archimed t). lra. Qed.

(** Some stretch fixes the integers, and moves [a] to [b]. *)
Lemma stretch_exists a b : 0 < a < 1 -> 0 < b < 1 -> exists f, stretch f /\ f 0 = 0 /\ f a = b.
Proof.
  intros Ha Hb. set (p := b / a). set (q := (1 - b) / (1 - a)).
  assert (0 < p /\ 0 < q) as [] by (split; apply Rdiv_lt_0_compat; lra).
  assert (a * p = b /\ (1 - a) * q = 1 - b) as [] by (unfold p, q; split; field; lra). clearbody p q.
  pose (h u := if Rle_dec u a then u * p else b + (u - a) * q).
  assert (Hh : forall u w, u < w -> h u < h w).
  { intros u w ?. unfold h. destruct (Rle_dec u a), (Rle_dec w a); nra. }
  assert (h 0 = 0 /\ h a = b /\ h 1 = 1) as (E0 & Ea & E1).
  { unfold h. destruct (Rle_dec 0 a), (Rle_dec a a), (Rle_dec 1 a); lra. }
  clearbody h. pose (f t := IZR (up t) - 1 + h (t - (IZR (up t) - 1))).
  assert (Hf : forall k t, IZR k <= t < IZR k + 1 -> f t = IZR k + h (t - IZR k)).
  { intros k t Ht. unfold f. rewrite <- (tech_up t (k + 1)); rewrite plus_IZR; try lra.
    now replace (IZR k + 1 - 1) with (IZR k) by lra. }
  clearbody f. exists f. split; [split|rewrite !(Hf 0%Z), !Rminus_0_r; lra].
  - intros u w Huw. destruct (floor u) as [i Hi], (floor w) as [j Hj]. rewrite (Hf _ _ Hi), (Hf _ _ Hj).
    destruct (Z.lt_trichotomy i j) as [Hij|[<-|Hij]].
    + apply Zlt_le_succ, IZR_le in Hij. rewrite succ_IZR in Hij. assert (h (u - IZR i) < h 1) by (apply Hh; lra).
      destruct (Req_dec (w - IZR j) 0) as [->|]; [lra|]. assert (h 0 < h (w - IZR j)) by (apply Hh; lra). lra.
    + apply Rplus_lt_compat_l, Hh. lra.
    + apply Zlt_le_succ, IZR_le in Hij. rewrite succ_IZR in Hij. lra.
  - intros u k. destruct (floor u) as [i Hi]. rewrite (Hf _ _ Hi), (Hf (i + k)%Z); rewrite plus_IZR; [|lra].
    replace (u + IZR k - (IZR i + IZR k)) with (u - IZR i) by lra. lra.
Qed.

Section Regions.
Context {N : network} (L : list nat).

Lemma can_regional M l o : regional (fun s => can M s l o).
Proof. intros ? ? v v' H [Hm Hk]. split; [exact Hm|]. revert Hk. apply Forall_impl, H. Qed.

Lemma ready_regional os : regional (fun s => ready closed L s Tau os).
Proof.
  intros l a v v' H [Hj Hc]. split; [|exact Hc]. assert (H' : indistinct v' v) by (intros k; symmetry; apply H).
  assert (Hcan := fun M lab o => can_regional M lab o l a v v' H).
  inversion Hj as [|c|c o rest ? ? ? Hl| | | |]; subst; [apply internal|apply binary with c|apply broadcasts with c];
    auto.
  clear - Hl Hcan H'. induction Hl as [| |p ? ? Hd]; [constructor|apply listens|apply deaf]; auto.
  intros Hs x Hx. now apply (Hd Hs x), (can_regional _ _ _ l a v').
Qed.

Lemma valid_regional : regional (valid L).
Proof.
  intros l a v v' H [Hw Hf]. split; [|exact Hf]. intros p (ks & f & ? & Hk)%Hw. exists ks, f. split; [easy|].
  revert Hk. apply Forall_impl, H.
Qed.

Lemma stretched_step f now s s' : stretch f -> step L s s' -> step L (stretched f now s) (stretched f now s').
Proof.
  intros Hf (os & (Hr & ? & E & Hv) & Hu). exists os. split; [split; [|split; [easy|split]]|].
  - now apply (stretched_regional _ f now s (ready_regional os)).
  - now rewrite stretched_fire, E.
  - now apply (stretched_regional _ f now s' valid_regional).
  - intros os' u' (Hr' & ? & E' & Hv'). rewrite stretched_fire in E' by easy.
    destruct (fire os' s) as [u|] eqn:?; [injection E' as <-|easy]. apply (Hu os' u).
    split; [now apply (stretched_regional _ f now s (ready_regional os'))|].
    do 2 (split; [easy|]). now apply (stretched_regional _ f now u valid_regional).
Qed.

Lemma stretched_reachable s : reachable L s -> exists now, forall f, stretch f -> reachable L (stretched f now s).
Proof.
  induction 1 as [|s t _ [now IH] ([Ht|<-] & Hm & Hv)|s s' _ [now IH] ?].
  - exists 0. intros f _. replace (stretched f 0 initial) with initial; [now constructor|].
    apply state_eq; simpl; auto. intros _. rewrite Rminus_0_r. lra.
  - exists (now + t). intros f Hf. apply (stretched_regional _ f (now + t) _ valid_regional Hf) in Hv.
    assert (f now < f (now + t)) by (apply Hf; lra).
    replace (stretched f (now + t) (shift s t)) with (shift (stretched f now s) (f (now + t) - f now)) in *.
    + apply reach_delay; auto. split; [lra|]. split; [|easy]. destruct Hm as [|Hm]; [lra|right; exact Hm].
    + apply state_eq; simpl; auto. intros x. replace (now + t - (clk s x + t)) with (now - clk s x) by lra. lra.
  - rewrite shift_0. now exists now.
  - exists now. intros f Hf. apply reach_step with (stretched f now s); auto using stretched_step.
Qed.

(** A clock that can stand between two integers can stand anywhere between them. *)
Theorem fills_interval P s x k r : regional P -> reachable L s -> P s ->
  IZR k < reading (clk s) x < IZR k + 1 -> IZR k < r < IZR k + 1 ->
  exists s', reachable L s' /\ P s' /\ loc s' = loc s /\ var s' = var s /\ reading (clk s') x = r.
Proof.
  intros HP [now H]%stretched_reachable Hs Hx Hr. set (c := reading (clk s) x) in *.
  destruct (stretch_exists (c - IZR k) (r - IZR k)) as (g & [Hi Hp] & E0 & Ec); try lra.
  pose (f t := g (t - (now - c))). assert (Hf : stretch f).
  { split; unfold f; intros; [apply Hi; lra|rewrite <- Hp; f_equal; lra]. }
  exists (stretched f now s). split; auto. split; [now apply stretched_regional|]. do 2 (split; [easy|]).
  rewrite stretched_reading. fold c. unfold f. replace (now - (now - c)) with (c - IZR k + IZR k) by lra.
  replace (now - c - (now - c)) with 0 by lra. rewrite Hp. lra.
Qed.

End Regions.
