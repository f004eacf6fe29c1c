(** The theorems on views are not vacuous, and can need a join and a witness.

    Three processes share a lock and a clock. One that finds the lock 0 stores its identity there, resets
    the clock and is critical. It leaves within two time units, and clears the lock without a look at it.
    The view keeps processes 0 and 1, and its images under two automorphisms say where process 2 is. *)

From Ttsb Require Import Views.

(** * A sound evaluation: it merges locations and forgets clocks, and knows all the variables or none *)

Inductive fate := Unchanged | Reset (n : nat) | Forgotten.
Record partial := { classes : nat -> list nat; data : option variables; fates : nat -> fate }.

Definition is_unchanged d x := match option_map (fates d) x with None | Some Unchanged => true | _ => false end.
Definition is_readable d k := is_unchanged d (left_clock k) && is_unchanged d (right_clock k).

Definition partial_after d p e :=
  let moved q := if Nat.eqb q p then [target e] else classes d q in
  match data d with
  | None => Some (Build_partial moved None (fun _ => Forgotten))
  | Some a => option_map (fun u => Build_partial moved
      (Some (fun x => match stored u x with Some z => z | None => a x end))
      (fun x => match assigned u x with Some n => Reset n | None => fates d x end)) (update e a)
  end.

Definition partially := {|
  snapshot := partial;
  stands := fun d v s => (forall p, In (loc s p) (classes d p)) /\ (forall a, data d = Some a -> var s = a) /\
    forall x, match fates d x with Unchanged => clk s x = v x | Reset n => clk s x = INR n | Forgotten => True end;
  class := classes;
  convex_at := fun d g =>
    match data d with
    | None => Some (Build_condition [] false True True)
    | Some a => option_map (fun '(ks, f) => Build_condition (filter (is_readable d) ks) f False True) (g a)
    end;
  sync_at := fun d e r => forall a, data d = Some a -> r = sync e a;
  after := partial_after;
  left_by := fun d p e => match partial_after d p e with Some d' => d' | None => d end;
  risky := fun d e => forall a, data d = Some a -> update e a = None;
  strays := fun _ _ _ => False;
  constant_true := fun _ => False;
  cannot_fault := fun g => forall a ks, g a <> Some (ks, true);
  may_receive := fun e c => may_do e (Receive c);
  disturbs := fun e' e => ~ spares e' e |}.

Lemma partially_is_sound : sound partially (fun _ _ => True).
Proof.
  split; simpl; try easy; [intros d v s x..|intros e' e; apply NNPP|intros d p e' e Hs%NNPP Hr].
  - intros (_ & Hv & Hc).
    destruct (data d) as [a|]; [destruct (Hv a eq_refl)|split; [intros ks []; simpl; auto|now intros []]].
    destruct (x (var s)) as [[ks f]|] eqn:E; simpl; [|easy]. split; [|easy]. rewrite E. intros ? ? [= <- <-].
    assert (Hr : forall y, is_unchanged d y = true -> reading v y = reading (clk s) y).
    { intros [y|]; [|easy]. unfold is_unchanged; simpl. specialize (Hc y). now destruct (fates d y). }
    right. split; [easy|]. rewrite !Forall_forall. intros H k [Hk []%andb_prop]%filter_In.
    unfold holds. rewrite !Hr by easy. now apply H.
  - now intros (_ & Hv & _) a <-%Hv.
  - now intros (_ & Hv & _) ? a <-%Hv.
  - intros u (Hl & Hv & Hc) E. split; [|now left]. unfold partial_after.
    destruct (data d) as [a|]; [destruct (Hv a eq_refl); rewrite E|]; eexists; (split; [reflexivity|]);
      repeat split; simpl; try (intros p; destruct (Nat.eqb p _); simpl; now auto); try easy.
    + now intros ? [= <-].
    + intros y. destruct (assigned u y); [easy|apply Hc].
  - unfold partial_after. destruct (data d) as [a|] eqn:Ed; [|easy].
    destruct (update e' a) as [u|] eqn:Eu; simpl; [intros ? [= <-]|now rewrite Ed]. rewrite <- (Hr a eq_refl).
    exact (apply_spares e (Build_offer p e' Internal [] false false) u (Build_state (fun p => p) a (fun _ => 0)) Hs Eu).
Qed.

(** * The network: variable 0 is the lock *)

Notation three := [0%nat; 1%nat; 2%nat].
Notation outside := 0%nat.
Notation critical := 1%nat.

Definition identity p := Z.of_nat (S p).
Definition lock s := var s 0%nat.

Definition move from to (test : variables -> bool) z reset := Build_edge from to
  (fun a => if test a then Some ([], false) else None) (fun _ => Some Internal)
  (fun _ => Some {| stored := fun x => match x with O => Some z | _ => None end;
                    assigned := fun x => match x with O => reset | _ => None end |}).

Definition acquire p := move outside critical (fun a => Z.eqb (a O) 0) (identity p) (Some O).
Definition release := move critical outside (fun _ => true) 0 None.

#[local] Instance lock_network : network := {|
  initial_value := fun _ => 0%Z; initial_location := fun _ => outside; kind_of := fun _ _ => Ordinary;
  invariant := fun _ l _ => Some (if Nat.eqb l critical then [Build_constraint (Some O) None false 2] else [], false);
  edges := fun p => [acquire p; release];
  broadcast := fun _ => false; urgent := fun _ => false;
  process_priority := fun _ => O; channel_priority := fun _ => O; default_priority := O |}.

Definition ranges s := (forall p, In (loc s p) [outside; critical]) /\ forall x, var s (S x) = 0%Z.

Definition load x : snapshot partially := {|
  classes := fun p => if retains x (Place p) then [place x p] else [outside; critical];
  data := if retains x (Var 0) then Some (fun y => match y with O => datum x O | _ => 0%Z end) else None;
  fates := fun k => if retains x (Clock k) then Unchanged else Forgotten |}.

Lemma lock_loads : loads three partially load ranges.
Proof.
  split; [split; simpl; auto|easy| |].
  - intros s o u [Hl Hv] [_ [E|[E|[]]]]; rewrite <- E; intros [= <-]; (split; [|easy]); intros p; simpl;
      rewrite <- E; destruct (Nat.eqb _ _); simpl; auto; apply Hl.
  - intros x s [Hl Hv] [Hp Hd]. repeat split; simpl.
    + intros p. destruct (retains x _) eqn:E; [left; symmetry; auto|apply Hl].
    + destruct (retains x _) eqn:E; [intros ? [= <-]|easy]. extensionality y. destruct y; auto.
    + intros k. now destruct (retains x _).
Qed.

(** * The automorphisms: each exchanges two processes, and their identities in the lock *)

Definition swap a b p := if Nat.eqb p a then b else if Nat.eqb p b then a else p.
Definition swap_identity a b z :=
  if Z.eqb z (identity a) then identity b else if Z.eqb z (identity b) then identity a else z.

Definition transposition a b := {|
  process_partner := swap a b; variable_partner := fun x => x; clock_partner := fun k => k;
  exchange := fun x z => match x with O => swap_identity a b z | _ => z end |}.

Ltac compare_all := unfold swap, swap_identity, identity in *;
  repeat match goal with
  | |- context [Nat.eqb ?p ?q] => is_var p; is_var q; destruct (Nat.eqb_spec p q)
  | |- context [Nat.eqb ?p ?q] => destruct (Nat.eqb_spec p q)
  | |- context [Z.eqb ?y ?z] => is_var y; destruct (Z.eqb_spec y z)
  | |- context [Z.eqb ?y ?z] => destruct (Z.eqb_spec y z)
  end; try easy; lia.

Section Transposition.
Variables a b : nat.
Let g := transposition a b.
Let like s s' := s' = renamed g s.

Lemma swap_twice p : swap a b (swap a b p) = p.
Proof. compare_all. Qed.

Lemma swap_move from to test z reset o o' s : via o = move from to test z reset ->
  via o' = move from to test (swap_identity a b z) reset -> owner o' = swap a b (owner o) ->
  alike like (fire [o] s) (fire [o'] (renamed g s)).
Proof.
  intros E E' Ep. simpl. rewrite E, E'. apply state_eq; simpl; [|now intros []|easy].
  intros q. rewrite E, E', Ep. generalize (owner o). intros p.
  replace (Nat.eqb (swap a b q) p) with (Nat.eqb q (swap a b p)); [easy|compare_all].
Qed.

Lemma swap_partnered p : partnered like (swap a b) (fun c => c) p.
Proof.
  split; [easy|intros s ? ->; unfold satisfies, faults; simpl; now rewrite swap_twice|].
  intros s ? o -> <- (He & Hl & Ho). unfold offer_of in Ho.
  destruct He as [E|[E|[]]]; rewrite <- E in Hl, Ho; simpl in Hl, Ho.
  - destruct (Z.eqb_spec (var s O) 0) as [Hz|]; [injection Ho as Ho|easy].
    exists (Build_offer (swap a b (owner o)) (acquire (swap a b (owner o))) Internal [] false false).
    split; [|split; [|constructor]].
    + split; [now left|]. split; simpl; [now rewrite swap_twice|]. unfold offer_of; simpl. now rewrite Hz.
    + split; try (now rewrite <- Ho). intros u ? ->. eapply swap_move; [symmetry; exact E| |easy].
      simpl. unfold acquire. f_equal. compare_all.
  - injection Ho as Ho. exists (Build_offer (swap a b (owner o)) release Internal [] false false).
    split; [|split; [|constructor]].
    + split; [simpl; auto|]. split; simpl; [now rewrite swap_twice|easy].
    + split; try (now rewrite <- Ho). intros u ? ->.
      now apply (swap_move critical outside (fun _ => true) 0 None).
Qed.

Lemma transposition_fits : Permutation (map (swap a b) three) three -> is_automorphism three g.
Proof.
  intros Hp. exists like. split; [|split; [apply state_eq; try easy; now intros []|easy]].
  exists (fun c => c). split; try easy; [split; try easy|split; apply swap_partnered].
  - intros s ? ->. apply state_eq; simpl; [intros; now rewrite swap_twice|intros []|]; try easy.
    generalize (var s O). intros z. compare_all.
  - now intros s ? t ->.
  - apply swap_twice.
Qed.

End Transposition.

(** * The view: one member for each value of the lock *)

Definition pair_cells c := match c with Place p => Nat.leb p 1 | Var x | Clock x => Nat.eqb x 0 end.
Definition location_at z p := if Z.eqb z (identity p) then critical else outside.

Definition member_at z := {|
  retains := pair_cells; place := location_at z; datum := fun _ => z; zone := fun v => z <> 0%Z -> v O <= 2 |}.

Definition third := Build_join unit (Nat.eqb 2) [(tt, [transposition 1 2]); (tt, [transposition 0 2])].

Definition edges_for (J : list (join unit)) p :=
  if Bool.eqb (Nat.eqb 2 p) (match J with [] => false | _ => true end) then edges p else [].

Definition pair_view := {|
  sees := pair_cells;
  members := fun m => exists z, In z [0; 1; 2; 3]%Z /\ m = member_at z;
  faultless := fun _ => True;
  joins := [third];
  witnesses := fun m => if Z.eqb (datum m O) (identity 2) then [third] else [];
  lead := fun J p e => In e (edges_for J p);
  offering := edges_for |}.

Definition family (_ : unit) := pair_view.

Ltac each H := simpl in H; repeat destruct H as [<-|H]; [..|destruct H].

Lemma transpositions_fit : is_automorphism three (transposition 1 2) /\ is_automorphism three (transposition 0 2).
Proof.
  split; apply transposition_fits; [repeat constructor|]. symmetry. apply (Permutation_rev three).
Qed.

Lemma one_lead visible leads : counts three visible leads -> exists p e, leads = [(p, e)] /\ has_edge three p e.
Proof. destruct 1 as [| |p e q e' c [_ He] _ _ _ [a ?]]; eauto. now each He. Qed.

Lemma pair_view_formed : well_formed three pair_view.
Proof.
  split.
  - intros m (z & _ & ->). split; [easy|]. intros v w H. simpl. now rewrite (H O).
  - intros m _. simpl. now destruct (Z.eqb _ _).
  - intros j source [<-|[]] [<-|[<-|[]]]; repeat constructor; apply transpositions_fit.
  - intros leads p e (q & e' & -> & Hq & ?)%one_lead [[= <- <-]|[]]. now each Hq.
  - intros leads _. split; [|easy]. intros p. simpl. unfold edges_for. now destruct (Bool.eqb _ _).
Qed.

(** * Its joined states *)

Definition locates y z p := retains y (Place p) = true /\ place y p = location_at z p.

(** [y] says all that the member for [z] does. *)
Record extends y z := {
  has_lock : retains y (Var 0) = true /\ datum y O = z;
  has_clock : retains y (Clock 0) = true;
  has_pair : locates y z 0 /\ locates y z 1;
  has_zone : forall v, zone y v -> z <> 0%Z -> v O <= 2 }.

Lemma joined_alone usable z y : joined (choices family usable []) (member_at z) y -> extends y z.
Proof. intros (chosen & H & _ & ->). inversion H. now split. Qed.

Lemma joined_third usable z y : joined (choices family usable [third]) (member_at z) y -> extends y z /\ locates y z 2.
Proof.
  intros (chosen & H & Hc & ->). simpl in H. inversion H as [|? ? ? ? Hx H']; subst.
  inversion H' as [|? ? ? ? _ Hn]; subst. inversion Hn; subst. destruct Hx as [(? & (z' & _ & ->) & ->) _].
  split; [split; try easy; intros v Hz; apply Hz|split; [easy|]].
  destruct (Hc _ _ (in_eq _ _) (in_cons _ _ _ (in_eq _ _))) as [_ E]. specialize (E O eq_refl eq_refl).
  change (z = swap_identity 1 2 z') in E. change (location_at z' 1 = location_at z 2). subst z.
  unfold location_at. compare_all.
Qed.

Lemma witnessed_extends z y : witnessed family pair_view (member_at z) y -> extends y z.
Proof. unfold witnessed. cbn [witnesses pair_view]. destruct (Z.eqb _ _); [apply joined_third|apply joined_alone]. Qed.

(** A state of [J] locates each process that makes offers in it. *)
Lemma state_locates J z y : state_of three family partially load pair_view J (member_at z) y ->
  extends y z /\ forall p e, In p three -> In e (edges_for J p) -> In e (edges p) /\ locates y z p.
Proof.
  intros [(leads & (q & e & -> & Hq & _)%one_lead & ->) H].
  each Hq; [apply witnessed_extends in H..|apply joined_third in H as [H ?]]; (split; [easy|]);
    intros p e' Hp; each Hp; try easy; (split; [easy|]); easy || apply H.
Qed.

Section State.
Variables (J : list (join unit)) (z : Z) (y : symbolic).
Hypothesis of_J : state_of three family partially load pair_view J (member_at z) y.
Notation fewer := (restricted (edges_for J)).

Lemma data_known : exists a, data (load y) = Some a /\ a O = z.
Proof. destruct (state_locates _ _ _ of_J) as [[[E ?] _ _ _] _]. simpl. rewrite E. eauto. Qed.

(** Only the holder of the lock releases it. *)
Lemma leaving p e c : @may_leave fewer partially three (load y) p e c -> In p three /\
  ~ may_fault c /\ surely_faulty c = false /\ (e = acquire p /\ z = 0%Z \/ e = release /\ z = identity p).
Proof.
  intros (Hp & He & Hl & Hc). destruct (proj2 (state_locates _ _ _ of_J) p e Hp He) as (Hi & Er & Ep).
  destruct data_known as (a & Ed & Ea). cbn [convex_at partially] in Hc. rewrite Ed in Hc. split; [easy|].
  simpl in Hl. rewrite Er, Ep in Hl. unfold location_at in Hl. each Hi; simpl in Hc.
  - destruct (Z.eqb_spec (a O) 0); [injection Hc as <-|easy]. repeat split; auto. left. split; congruence.
  - injection Hc as <-. destruct (Z.eqb_spec z (identity p)); [simpl; tauto|now destruct Hl].
Qed.

Lemma only_internal p e c r : @may_leave fewer partially three (load y) p e c ->
  sync_at partially (load y) e r -> r = Some Internal.
Proof. destruct data_known as (a & Ed & _). now intros (_ & _ & _ & [[-> _]|[-> _]])%leaving ->%(fun H => H a Ed). Qed.

Lemma starting v os : @may_start fewer partially three (load y) v os -> exists o c,
  os = [o] /\ faulty o = false /\ @may_leave fewer partially three (load y) (owner o) (via o) c.
Proof.
  intros [[o Ho|? o ? _ Ho|] _]; [| |easy];
    destruct Ho as (k & (Hk & _ & [(E & Hf & _)|(E & _)]) & _); apply (only_internal _ _ _ _ Hk) in E; try easy.
  exists o, k. rewrite Hf. now destruct (leaving _ _ _ Hk).
Qed.

End State.

(** * Its obligations *)

Lemma covers_at z s : In z [0; 1; 2; 3]%Z -> lock s = z -> loc s 0%nat = location_at z 0 ->
  loc s 1%nat = location_at z 1 -> (z <> 0%Z -> clk s O <= 2) -> covers (members pair_view) s.
Proof.
  intros. exists (member_at z). split; [now exists z|]. repeat split; auto; [now intros [|[|]]|now intros []].
Qed.

Lemma holder_bounds y z p v : extends y z -> locates y z p -> In p three -> z = identity p ->
  within_classes partially three (load y) v -> v O <= 2.
Proof.
  intros [[Ev _] Ec _ _] [Er Ep] Hp -> H. destruct (H p Hp) as (c & E & Hc). revert E.
  unfold class_invariant, location_at in *. rewrite Z.eqb_refl in Ep. simpl. rewrite Er, Ev, Ep. simpl.
  unfold is_readable, is_unchanged. simpl. rewrite Ec. intros [= <-]. apply Forall_inv in Hc.
  unfold holds in Hc. simpl in Hc. lra.
Qed.

Lemma pair_view_delays m : members pair_view m -> view_delay three family partially load pair_view m.
Proof.
  intros (z & Hz & ->) y v t Hj _ _ _ Hw. apply (covers_at z); auto. intros Hn. each Hz; [easy|..].
  - apply joined_alone in Hj. apply (holder_bounds y _ 0 _ Hj); simpl; auto. apply Hj.
  - apply joined_alone in Hj. apply (holder_bounds y _ 1 _ Hj); simpl; auto. apply Hj.
  - apply joined_third in Hj as [Hj ?]. apply (holder_bounds y _ 2 _ Hj); simpl; auto.
Qed.

Lemma pair_view_steps m : members pair_view m -> view_step three family partially load pair_view m.
Proof.
  intros (z & _ & ->) J y v os d' fewer HJ _ (Hos & _ & E & _) _ s (Hl & Hv & Hc) _.
  destruct (starting _ _ _ HJ _ _ Hos) as ([p e] & c & -> & _ & (Hp & _ & _ & He)%(leaving _ _ _ HJ)).
  destruct (state_locates _ _ _ HJ) as [[[Ev _] _ [[E0 P0] [E1 P1]] _] _].
  assert (L0 := Hl 0%nat). assert (L1 := Hl 1%nat). specialize (Hc O).
  revert E. simpl in He |- *. unfold partial_after. simpl. rewrite Ev.
  destruct He as [[-> ->]|[-> ->]]; intros [= <-]; [apply (covers_at (identity p))|apply (covers_at 0)];
    simpl in L0, L1, Hc; rewrite E0, P0 in L0; rewrite E1, P1 in L1; unfold lock; rewrite ?(Hv _ eq_refl);
    try lra; try easy; each Hp; cbv in L0, L1 |- *; intuition.
Qed.

Lemma invariants_never_fault (d : partial) p : data d <> None ->
  ~ some_invariant partially three d p (fun c => may_fault c \/ surely_faulty c = true).
Proof.
  intros Hd (_ & c & E & H). unfold class_invariant in E. simpl in E. destruct (data d); [|easy].
  destruct (classes d p) as [|l [|]]; injection E as <-; destruct H as [H|]; try easy;
    destruct H as (? & _ & H); now apply H.
Qed.

Lemma pair_view_has_no_error m : members pair_view m -> view_no_error three family partially load pair_view m.
Proof.
  intros (z & _ & ->) p _. split; [intros v _; now apply invariants_never_fault|].
  intros J y v fewer HJ _. destruct (data_known _ _ _ HJ) as (a & Ed & _). split.
  - assert (H : forall q, ~ @may_misoffer fewer partially three (load y) q).
    { intros q (e & c & Hc & [|[E _]]); [now apply (leaving _ _ _ HJ) in Hc|].
      now apply (only_internal _ _ _ HJ _ _ _ _ Hc) in E. }
    now intros [?%H|[[q ?%H] _]].
  - intros os (o & c & -> & Hf & (_ & _ & _ & He)%(leaving _ _ _ HJ))%(starting _ _ _ HJ) _ H.
    inversion H as [? ? Hi|? ? _ Hr| |? ? ? first|? d' ? _ E _ _ Hi]; subst;
      [each Hi; congruence| |easy|now destruct first|].
    + specialize (Hr a Ed). now destruct He as [[E _]|[E _]]; rewrite E in Hr.
    + revert Hi. apply invariants_never_fault. revert E. cbn [after_all after partially]. unfold partial_after.
      rewrite Ed. destruct (update _ _); [now intros [= <-]|easy].
Qed.

Lemma pair_view_initial : valid three initial /\ forall i, covers (members (family i)) initial.
Proof.
  split; [split; intros p _; [now exists [], false|now intros []]|]. intros []. apply (covers_at 0); simpl; now auto.
Qed.

(** * The conclusions *)

Definition exclusive s := ~ (loc s 0%nat = critical /\ loc s 1%nat = critical).
Definition brief s := lock s <> 0%Z -> clk s O <= 2.

Theorem views_apply : always three (fun s => exclusive s /\ brief s) /\ has_no_error three.
Proof.
  assert (Hf := fun _ : unit => pair_view_formed). split.
  - apply (views_sound three family partially _ load ranges partially_is_sound lock_loads Hf pair_view_initial
      (fun _ => pair_view_delays) (fun _ => pair_view_steps) tt).
    intros s (? & (z & Hz & ->) & [Hl Hv] & Hc) _. unfold exclusive, brief, lock.
    rewrite !Hl, Hv by easy. split; [|easy]. now each Hz.
  - apply error_free_sound. intros p _. apply cleared_directly.
    now apply (views_faultless_sound three family partially _ load ranges partially_is_sound lock_loads Hf
      pair_view_initial (fun _ => pair_view_delays) (fun _ => pair_view_steps) tt p pair_view_has_no_error).
Qed.

(** * No inductive set over the view's cells has either goal *)

Lemma lock_valid s : clk s O <= 2 -> valid three s.
Proof.
  intros H. split; intros p _; [|now intros []]. eexists _, false. split; [reflexivity|].
  destruct (Nat.eqb _ _); auto. apply Forall_cons; auto. unfold holds; simpl. lra.
Qed.

Section Alone.
Variable S : goal.
Hypothesis closed_alone : inductive three no_generators S.
Hypothesis over_pair : forall s s', agree (fun c => pair_cells c = true) s s' -> S s -> S s'.

(** The three locations and the lock, with the clock at 0. *)
Definition at_once l0 l1 l2 z := {|
  loc := fun p => match p with 0 => l0 | 1 => l1 | 2 => l2 | _ => outside end%nat;
  var := fun x => match x with O => z | _ => 0%Z end; clk := fun _ => 0 |}.

Lemma uncovered s : covered no_generators S s -> S s.
Proof. now destruct 1. Qed.

Lemma alone_initial : S (at_once outside outside outside 0).
Proof. apply (over_pair initial), uncovered, closed_alone. now intros [[|[|]]|[]|]. Qed.

Lemma alone_step p e l0 l1 l2 z s' (s := at_once l0 l1 l2 z) (o := Build_offer p e Internal [] false false) :
  In p three -> offered s o ->
  (exists u, fire [o] s = Some u /\ clk u O = 0 /\ agree (fun c => pair_cells c = true) u s') -> S s -> S s'.
Proof.
  intros Hp Ho (u & E & Hc & Ha) Hs. apply (over_pair u _ Ha), uncovered, (invariant_step _ _ _ closed_alone s); auto.
  { apply lock_valid. simpl. lra. }
  assert (can three s Internal o) by (split; [easy|constructor]).
  exists [o]. split; [split; split|]; [now apply internal|now intros _ (? & _ & ?)|easy| |].
  - split; [easy|apply lock_valid; lra].
  - intros os _ _. unfold above, priority. simpl.
    assert (list_max (map (fun _ => O) os) = O) by now induction os. destruct (map does os) as [|[]]; lia.
Qed.

Tactic Notation "moves" constr(p) constr(e) constr(l0) constr(l1) constr(l2) constr(z) :=
  apply (alone_step p e l0 l1 l2 z);
  [simpl; auto|repeat split; simpl; auto|eexists; repeat split; now intros [[|[|]]|[]|[]]|].

(** Process 2 may seem to be critical, and release a lock that process 0 holds. *)
Theorem join_is_needed : exists s, S s /\ valid three s /\ ~ exclusive s.
Proof.
  exists (at_once critical critical outside 2). split; [|split; [apply lock_valid; simpl; lra|intros H; now apply H]].
  moves 1%nat (acquire 1) critical outside outside 0%Z.
  moves 2%nat release critical outside critical 1%Z.
  moves 0%nat (acquire 0) outside outside outside 0%Z.
  apply alone_initial.
Qed.

(** Process 2 may seem to have left while it holds the lock, and then nothing bounds a delay. *)
Theorem witness_is_needed : exists s, S s /\ valid three s /\ ~ brief s.
Proof.
  set (s := at_once outside outside outside 3).
  assert (Hv : valid three (shift s 3)) by (split; intros p Hp; [each Hp; now exists [], false|now intros []]).
  exists (shift s 3). split; [|split; [easy|intros H; assert (0 + 3 <= 2) by (now apply H); lra]].
  apply uncovered, (invariant_delay _ _ _ closed_alone); [|apply lock_valid; simpl; lra|].
  - moves 2%nat (acquire 2) outside outside outside 0%Z. apply alone_initial.
  - split; [lra|]. split; [right; split; [easy|]|easy]. now intros (c & _ & ? & _).
Qed.

End Alone.
