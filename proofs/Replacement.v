(** Replacement: what holds with the abstraction in place of the group holds of the system.

    The argument is that of docs/composition.md. *)

From Ttsb Require Export Merge Simulation.

Section Replacement.
Context {N : network}.

(** What a process may do in an update. This is everything, unless a part has [stores]. *)
Variable allowed : nat -> effect -> Prop.

(** The states that are reached by steps in which each process does what is allowed. *)
Inductive reached L : state -> Prop :=
| reached_initial : valid L initial -> reached L initial
| reached_delay s t : reached L s -> delay L s t -> reached L (shift s t)
| reached_step s os s' : reached L s -> takes L s os s' -> fires allowed os s s' -> reached L s'.

Lemma reached_reachable L s : reached L s -> reachable L s.
Proof. induction 1; [now apply reach_initial|now apply reach_delay|eapply reach_step; [|eexists]; eauto]. Qed.

Definition no_priorities L :=
  (forall p q, In p L -> In q L -> process_priority p = process_priority q) /\
  forall c, may L (Send c) -> channel_priority c = default_priority.

Lemma no_priorities_unblocked L s os : no_priorities L -> joint closed L s Tau os -> unblocked L s (priority os).
Proof.
  intros [Hp Hc] Hj os' s' [[Hj' _] _].
  assert (H : forall os, joint closed L s Tau os ->
    exists p, In p L /\ priority os = (default_priority, process_priority p)).
  { clear - Hp Hc. intros os Hj. assert (Hcan := joint_can _ _ _ _ _ Hj). destruct os as [|o os]; [inversion Hj|].
    destruct (Hcan o (in_eq _ _)) as [Ho _]. exists (owner o). split; [apply Ho|]. unfold priority; simpl. f_equal.
    - destruct (does o); auto. eapply Hc, makes_may; now eauto.
    - apply Nat.max_l, list_max_le, Forall_forall. intros n (x & <- & ?)%in_map_iff.
      apply Nat.eq_le_incl, Hp; [eapply can_owner, Hcan, in_cons; easy|apply Ho]. }
  destruct (H _ Hj) as (p & ? & ->), (H _ Hj') as (q & ? & ->). rewrite (Hp p q); auto. unfold above; lia.
Qed.

Section One.

(** In the list [L], the abstraction [A] replaces the group [G] beside the context [C].
    [inner] is a footprint of the inside, and [outer] one of the context and the goals. *)
Variables (I : interface) (G A C L : list nat) (inner outer : cells).

(** A footprint may be larger than it need be, so both can be taken to hold what is shared. *)
Record footprints := {
  inside_footprint : footprint (G ++ A) inner;
  context_footprint : footprint C outer;
  inside_places : forall p, inner (Place p) -> In p (G ++ A);
  both_hold_shared : forall c, shared I c -> inner c /\ outer c }.

Record replacement_group := {
  group_simulated : simulates I G A;
  group_stands : merge G C L;
  well_formed : NoDup G /\ NoDup A;
  abstraction_fresh : forall p, In p (G ++ A) -> ~ In p C }.

Record replacement_interface := {
  sends_inputs : forall c, may C (Send c) -> may (G ++ A) (Receive c) -> input I c;
  receives_outputs : forall c, may C (Receive c) -> may (G ++ A) (Send c) -> output I c;
  inside_writes : forall e c, edge_of (G ++ A) e -> may_write e c -> outer c -> shared I c;
  context_writes : forall e c, edge_of C e -> may_write e c -> inner c -> shared I c;
  context_sets : forall e x, edge_of C e -> may_write e (Clock x) -> shared I (Clock x) -> settable I x;
  context_stores : forall p e a u x z, In p C -> In e (edges p) -> update e a = Some u -> allowed p u ->
    stored u x = Some z -> shared I (Var x) -> In z (written I x);
  abstraction_unrestricted : forall p u, In p A -> allowed p u }.

Definition replacement_property (goal : state -> Prop) :=
  (forall p, In p (G ++ A) -> ~ outer (Place p)) /\ forall s t, agree outer s t -> goal s -> goal t.

Definition axiom_viii := forall e c,
  edge_of (G ++ A) e -> may_do e (Receive c) -> input I c -> offer_in (steady I inner) e.

Definition receives_quietly e c := broadcast c = true -> input I c \/ output I c -> may_do e (Receive c) ->
  forall x, may_write e x -> ~ shared I x.

Definition xi_of_inside := forall e c, edge_of (G ++ A) e -> receives_quietly e c.
Definition xi_of_context := forall e c, edge_of C e -> may (G ++ A) (Receive c) -> receives_quietly e c.
Definition axiom_xi := xi_of_inside /\ xi_of_context.

Section Argument.
Hypotheses (HF : footprints) (HG : replacement_group) (HI : replacement_interface)
  (unseen : forall p, In p (G ++ A) -> ~ outer (Place p))
  (vii : axiom_vii I G A inner) (viii : axiom_viii) (xi : axiom_xi).

Variable S : relation.
Hypotheses (HS : simulation I G A S)
  (S_frame : forall r s r' s', agree inner r r' -> agree inner s s' -> S r s -> S r' s').

(** [r] is a state of [L], and [s] one of [C ++ A]. *)
Definition related r s := agree outer r s /\ S r s.

Let in_L p : In p L <-> In p G \/ In p C := merge_in _ _ _ p (group_stands HG).
Let G_inside : incl G (G ++ A) := incl_appl _ (incl_refl _).
Let A_inside : incl A (G ++ A) := incl_appr _ (incl_refl _).

Definition from M os := forall o, In o os -> In (owner o) M /\ In (via o) (edges (owner o)).

Lemma from_can M s l o : can M s l o -> from M [o].
Proof. intros H x [<-|[]]. split; apply H. Qed.

Lemma from_listeners s c b M os : listeners s c b M os -> from M os.
Proof. intros H o Ho. split; apply (listeners_can _ _ _ _ _ H o Ho). Qed.

Lemma from_cons M s l o os : can M s l o -> from M os -> from M (o :: os).
Proof. intros H Hf x [<-|]; [split; apply H|auto]. Qed.

Lemma from_joint J M s a os : joint J M s a os -> from M os.
Proof. intros H o Ho. split; apply (joint_can _ _ _ _ _ H o Ho). Qed.

Lemma from_edge M os o : from M os -> In o os -> edge_of M (via o).
Proof. intros H ?%H. now exists (owner o). Qed.

Lemma inside_changes M os o c : incl M (G ++ A) -> from M os -> In o os -> changes o c ->
  inner c /\ (outer c -> shared I c /\ may_write (via o) c).
Proof.
  intros HM Hf Ho [->|Hw].
  - destruct (Hf o Ho) as [Hp%HM _]. split; [now apply (inside_footprint HF)|now intros ?%unseen].
  - assert (He := edge_of_incl _ _ _ HM (from_edge _ _ _ Hf Ho)).
    split; [eapply (inside_footprint HF)|split; [eapply (inside_writes HI)|]]; eauto.
Qed.

Lemma context_changes os o c : from C os -> In o os -> changes o c ->
  outer c /\ (inner c -> shared I c /\ may_write (via o) c).
Proof.
  intros Hf Ho [->|Hw].
  - destruct (Hf o Ho) as [Hp _]. split; [now apply (context_footprint HF)|].
    now intros ?%(inside_places HF)%(abstraction_fresh HG).
  - assert (He := from_edge _ _ _ Hf Ho).
    split; [eapply (context_footprint HF)|split; [eapply (context_writes HI)|]]; eauto.
Qed.

(** ** The context's updates are writes of the environment *)

Lemma context_write o u r c : from C [o] -> update (via o) (var r) = Some u -> allowed (owner o) u -> inner c ->
  get (apply o u r) c = get r c \/ write any I r c (get (apply o u r) c).
Proof.
  intros Hf E Ha Hc. rewrite get_apply. destruct (put o u c) as [v|] eqn:P; auto. right.
  destruct (context_changes _ o c Hf (in_eq _ _)) as [_ [Hs Hw]]; eauto using put_changes.
  split; [easy|]. destruct (Hf o (in_eq _ _)), c as [|x|x]; [easy| |]; simpl in P.
  - destruct (stored u x) eqn:?; [injection P as <-|easy]. eapply (context_stores HI); eauto.
  - destruct (assigned u x); [injection P as <-|easy]. split; [|apply pos_INR].
    eapply (context_sets HI); eauto using from_edge, in_eq.
Qed.

Lemma environment_writes r s m : S r s -> (forall c, inner c -> get m c = get r c \/ write any I r c (get m c)) ->
  exists s', S m s' /\ agree (fun c => ~ shared I c) s s'.
Proof.
  intros H Hm. pose (all := map Var (shared_variables I) ++ map Clock (shared_clocks I)).
  assert (Hall : forall c, shared I c -> In c all).
  { intros [] ?; [easy| |]; apply in_or_app; auto using in_map. }
  assert (exists r' s', S r' s' /\ agree (fun c => ~ shared I c) s s' /\
    forall c, inner c -> get r' c = get m c \/ ~ In c all /\ get r' c = get r c) as (r' & s' & Hs & ? & Hr).
  { clear Hall. induction all as [|c all (r' & s' & Hs & Ha & Hr)]; [exists r, s; simpl; auto 6 using agree_refl|].
    destruct (classic (write any I r c (get m c))) as [Hw|Hw].
    - exists (set c (get m c) r'), (set c (get m c) s'). split; [now apply (HS _ _ Hs)|]. split.
      + intros x Hx. rewrite get_set_other; auto. intros ->. apply Hx, Hw.
      + intros x Hx. destruct (classic (c = x)) as [<-|]; [left; eapply get_set, Hw|].
        rewrite get_set_other by auto. specialize (Hr x Hx). simpl; tauto.
    - exists r', s'. do 2 (split; [easy|]). intros x Hx. destruct (Hr x Hx) as [|[]]; auto.
      destruct (classic (c = x)) as [<-|]; [|simpl; tauto]. destruct (Hm c Hx); [left; congruence|easy]. }
  exists s'. split; [|easy]. apply (S_frame r' s'); auto using agree_refl.
  intros c Hc. destruct (Hr c Hc) as [|[Hn]]; auto. destruct (Hm c Hc) as [|[?%Hall _]]; [congruence|easy].
Qed.

Lemma context_fires os r s r' : from C os -> related r s -> fires allowed os r r' ->
  exists s', fires allowed os s s' /\ related r' s'.
Proof.
  intros Hf Hrel H; revert s Hrel; induction H as [r|o os u r r' E Ha _ IH]; intros s [Ho Hs].
  { exists s. repeat constructor; easy. }
  assert (Hone : from C [o]) by (intros x [<-|[]]; apply Hf, in_eq).
  assert (E' : update (via o) (var s) = Some u).
  { rewrite <- E. symmetry. eapply (context_footprint HF), agree_var, Ho. eauto using from_edge, in_eq. }
  destruct (IH (fun x H => Hf x (in_cons _ _ _ H)) (apply o u s)) as (s' & ? & ?); [|eauto using fires_cons].
  assert (Ho' := apply_frame _ o u _ _ Ho). split; [easy|].
  destruct (environment_writes r s (apply o u r)) as (s' & Hs' & Hh); auto using context_write.
  apply (S_frame (apply o u r) s'); auto using agree_refl. intros c Hc. destruct (classic (shared I c)) as [Hsh|Hn].
  - rewrite <- Ho' by now apply (both_hold_shared HF). symmetry. now apply (HS _ _ Hs').
  - rewrite <- Hh by easy. apply (apply_outside (eq c) _ _ _ _ E'); auto.
    intros x Hx <-. now apply Hn, (context_changes _ o c Hone (in_eq _ _)).
Qed.

Lemma context_steady os r r' : from C os -> fires allowed os r r' -> agree (steady I inner) r r'.
Proof.
  intros Hf H; induction H as [|o os u r r' E Ha _ IH]; [easy|].
  eapply agree_trans; [|apply IH; intros x ?; auto using in_cons]. intros c [Hc Hn].
  destruct (context_write o u r c) as [|?%write_writable]; auto; [|easy]. intros x [<-|[]]. apply Hf, in_eq.
Qed.

(** ** The abstraction answers the group *)

Definition alike_flags os os' :=
  existsb faulty os' = existsb faulty os /\ existsb commits os' = existsb commits os.

Lemma inside_fires r s a os r' : related r s -> ready I G r a os -> existsb faulty os = false ->
  fires allowed os r r' -> valid G r' ->
  a = Tau /\ related r' s \/
  exists os' s', joint I A s a os' /\ alike_flags os os' /\ fires allowed os' s s' /\ related r' s'.
Proof.
  intros [Ho Hs] Hr Hn Hf Hv. destruct (HS _ _ Hs) as (_ & _ & [[_ _ _ H _ _] _]).
  destruct (H a os r') as (s' & Ha & Hsh & Hs'); [split; [|split]; eauto using fires_fire|].
  assert (Hhidden : forall M os u u', incl M (G ++ A) -> from M os -> fires allowed os u u' ->
    agree (fun c => outer c /\ ~ shared I c) u u').
  { intros M xs u u' HM Hx. apply fires_outside. intros o c Hi Hc. generalize (inside_changes M xs o c HM Hx Hi Hc).
    tauto. }
  assert (Hrel : agree (fun c => outer c /\ ~ shared I c) s s' -> related r' s').
  { intros Hh. split; [|easy]. intros c Hc. destruct (classic (shared I c)); auto.
    rewrite <- Hh, <- Ho by auto. symmetry. apply (Hhidden G os); auto. eapply from_joint, Hr. }
  destruct Ha as [[-> ->]|(os' & ([Hj _] & ? & Hf' & _) & ?)]; [auto using agree_refl|]. right. exists os', s'.
  assert (Hfrom := from_joint _ _ _ _ _ Hj). apply (fire_fires allowed) in Hf'.
  - unfold alike_flags. rewrite Hn. eauto 7.
  - intros o u []%Hfrom. now apply (abstraction_unrestricted HI).
Qed.

(** ** Each step of the list is matched *)

Lemma context_can r s l o : agree outer r s -> can C r l o -> can C s l o.
Proof.
  intros Ha H. apply (can_frame outer C r); auto; apply (context_footprint HF); [apply H|eapply makes_edge, H].
Qed.

Lemma context_listeners r s c b os : agree outer r s -> listeners r c b C os -> listeners s c b C os.
Proof. apply listeners_frame; intros; now apply (context_footprint HF). Qed.

Lemma can_may M s l o : incl M (G ++ A) -> can M s l o -> l <> Internal -> may (G ++ A) l.
Proof. intros HM [H _]%(can_incl _ _ _ _ _ HM). eapply makes_may, H. Qed.

Lemma can_may_context s l o : can C s l o -> l <> Internal -> may C l.
Proof. intros [H _]. eapply makes_may, H. Qed.

(** By axiom VIII, what the context writes does not change who may receive an input. *)
Lemma input_can M u w c o : incl M (G ++ A) -> input I c -> agree (steady I inner) u w ->
  can M u (Receive c) o -> can M w (Receive c) o.
Proof.
  intros HM Hi Ha H. destruct (can_incl _ _ _ _ _ HM H) as [Hm _]. apply (can_frame (steady I inner) M u); auto.
  - split; [apply (inside_footprint HF), Hm|now intros []].
  - apply (viii _ c); eauto using makes_edge. eapply makes_may_do; now eauto.
Qed.

Lemma input_listeners M u w c b b' os : incl M (G ++ A) -> input I c -> agree (steady I inner) u w ->
  (forall p, In p (G ++ A) -> b <> Some p /\ b' <> Some p) -> listeners u c b M os -> listeners w c b' M os.
Proof.
  intros HM Hi Ha Hb H. apply (listeners_outsider _ _ b); auto. revert Ha H. apply listeners_frame.
  - split; [apply (inside_footprint HF); auto|now intros []].
  - intros e ? ?. apply (viii e c); eauto using edge_of_incl.
Qed.

(** By axiom XI, the order of receivers across the interface does not matter. *)
Lemma receivers_independent M u w c b b' xs ys x y : incl M (G ++ A) -> broadcast c = true ->
  input I c \/ output I c -> listeners u c b M xs -> listeners w c b' C ys -> In x xs -> In y ys -> independent x y.
Proof.
  intros HM Hb Hc Hxs Hys Hx Hy.
  destruct (can_incl _ _ _ _ _ HM (listeners_can _ _ _ _ _ Hxs x Hx)) as [Mx _].
  destruct (listeners_can _ _ _ _ _ Hys y Hy) as [My _].
  assert (Ex := makes_edge _ _ _ _ Mx). assert (Ey := makes_edge _ _ _ _ My).
  assert (Hr : Receive c <> Internal) by easy. exists inner, outer.
  split; [now apply (inside_footprint HF)|]. split; [now apply (context_footprint HF)|]. split; intros z Hz.
  - destruct (inside_changes M xs x z) as [? H]; eauto using from_listeners. split; [easy|]. intros []%H.
    apply (proj1 xi (via x) c) with z; eauto using makes_may_do.
  - destruct (context_changes ys y z) as [? H]; eauto using from_listeners. split; [easy|]. intros []%H.
    apply (proj2 xi (via y) c) with z; eauto using makes_may_do, makes_may.
Qed.

Definition matched s os r' :=
  related r' s \/
  exists os' s', joint closed (C ++ A) s Tau os' /\ alike_flags os os' /\ fires allowed os' s s' /\ related r' s'.

Let can_left s l o : can C s l o -> can (C ++ A) s l o := can_incl _ _ _ _ _ (incl_appl _ (incl_refl _)).
Let can_right s l o : can A s l o -> can (C ++ A) s l o := can_incl _ _ _ _ _ (incl_appr _ (incl_refl _)).

Lemma apart M u w l l' x y : incl M (G ++ A) -> can M u l x -> can C w l' y -> owner x <> owner y.
Proof. intros HM Hx%can_owner%HM Hy%can_owner E. rewrite E in Hx. now apply (abstraction_fresh HG) in Hx. Qed.

Lemma within_context r s os r' : related r s -> from C os -> joint closed (C ++ A) s Tau os ->
  fires allowed os r r' -> matched s os r'.
Proof.
  intros Hrel Hf Hj H. destruct (context_fires _ _ _ _ Hf Hrel H) as (s' & ? & ?). right. now exists os, s'.
Qed.

Lemma within_group r s os r' : related r s -> ready I G r Tau os -> existsb faulty os = false ->
  fires allowed os r r' -> valid G r' -> matched s os r'.
Proof.
  intros Hrel Hr Hn Hf Hv. destruct (inside_fires _ _ _ _ _ Hrel Hr Hn Hf Hv) as [[]|(os' & s' & Hj & ?)];
    [now left|].
  right. exists os', s'. split; [|easy]. inversion Hj as [|c|c o xs ? Hout Ho| | | |]; subst.
  - auto using internal.
  - apply binary with c; auto.
  - apply broadcasts with c; auto. apply (listeners_app _ _ _ C A []); auto. apply listeners_none.
    intros y Hy. apply Hout, (receives_outputs HI); [eapply can_may_context|eapply (can_may A)]; now eauto.
Qed.

(** The group moves first, with [xs], and then the context, with [ys]. *)
Lemma group_then_context r s c xs ys r' : related r s -> joint I G r (Output c) xs -> from C ys ->
  existsb faulty xs = false -> fires allowed (xs ++ ys) r r' -> valid G r' ->
  exists xs' s', joint I A s (Output c) xs' /\ alike_flags xs xs' /\ fires allowed (xs' ++ ys) s s' /\ related r' s'.
Proof.
  intros Hrel Hj Hy Hn (m & Hx & Hf)%fires_app Hv.
  destruct (inside_fires r s (Output c) xs m) as [[]|(xs' & m' & ? & ? & ? & Hm)]; try easy.
  - apply (steady_valid I G A inner G r'); eauto using agree_sym, context_steady. apply (inside_footprint HF).
  - destruct (context_fires _ _ _ _ Hy Hm Hf) as (s' & ? & ?). exists xs', s'. rewrite fires_app. eauto 7.
Qed.

(** The context moves first, with [ys], and then the group, with [xs]. *)
Lemma context_then_group r s c xs ys r' : related r s -> from C ys ->
  (forall m, agree (steady I inner) r m -> joint I G m (Input c) xs) ->
  existsb faulty xs = false -> fires allowed (ys ++ xs) r r' -> valid G r' ->
  exists xs' m s', agree (steady I inner) m s /\ joint I A m (Input c) xs' /\ alike_flags xs xs' /\
    fires allowed (ys ++ xs') s s' /\ related r' s'.
Proof.
  intros Hrel Hy Hj Hn (m & Hf & Hx)%fires_app Hv. destruct (context_fires _ _ _ _ Hy Hrel Hf) as (m' & ? & Hm).
  destruct (inside_fires m m' (Input c) xs r') as [[]|(xs' & s' & ? & ? & ? & ?)]; try easy.
  - split; [eauto using context_steady|easy].
  - exists xs', m', s'. rewrite fires_app. split; eauto 7 using agree_sym, context_steady.
Qed.

Lemma can_split r l o : can L r l o -> can G r l o \/ can C r l o.
Proof. intros H. destruct (proj1 (in_L _) (can_owner _ _ _ _ H)); eauto using can_in. Qed.

Lemma binary_matched r s c x y r' : related r s -> broadcast c = false ->
  can L r (Send c) x -> can L r (Receive c) y -> owner x <> owner y ->
  (committed G r -> existsb commits [x; y] = true) -> existsb faulty [x; y] = false ->
  fires allowed [x; y] r r' -> valid G r' -> matched s [x; y] r'.
Proof.
  intros Hrel Hb [Hx|Hx]%can_split [Hy|Hy]%can_split Hd Hc Hn Hf Hv; assert (Ho := proj1 Hrel).
  - apply (within_group r); auto. split; eauto using binary.
  - assert (output I c) by (apply (receives_outputs HI); [eapply can_may_context|eapply (can_may G)]; now eauto).
    destruct (group_then_context r s c [x] [y] r') as (xs & s' & Hj & [E E'] & ? & ?);
      eauto using binary_output, from_can.
    { simpl in *. now destruct (faulty x). }
    inversion Hj as [| | |? x'| | |]; subst; [|congruence]. right. exists [x'; y], s'.
    split; [apply binary with c; eauto using context_can, apart|]. split; [|easy].
    unfold alike_flags; simpl in *. rewrite !orb_false_r in *. now rewrite E, E'.
  - assert (input I c) by (apply (sends_inputs HI); [eapply can_may_context|eapply (can_may G)]; now eauto).
    destruct (context_then_group r s c [y] [x] r') as (ys & m & s' & ? & Hj & [E E'] & ? & ?); auto.
    { eapply from_can, Hx. }
    { intros m ?. apply binary_input; auto. now apply (input_can G r). }
    { simpl in *. now destruct (faulty x). }
    inversion Hj as [| | | | |? y'|]; subst; [|congruence]. right. exists [x; y'], s'.
    split; [|split; [|easy]].
    + apply binary with c; [easy|now apply can_left, (context_can r)|now apply can_right, (input_can A m)|].
      apply not_eq_sym, (apart A m r (Receive c) (Send c)); auto.
    + unfold alike_flags; simpl in *. now rewrite E, E'.
  - apply (within_context r); eauto using from_cons, from_can. apply binary with c; eauto using context_can.
Qed.

Lemma fires_behind x os os' r r' : (forall m, fires allowed os m r' -> fires allowed os' m r') ->
  fires allowed (x :: os) r r' -> fires allowed (x :: os') r r'.
Proof. intros H Hf. inversion Hf; subst. eauto using fires_cons. Qed.

Lemma nobody_listens r c b M os : ~ may M (Receive c) -> listeners r c b M os -> os = [].
Proof.
  intros Hn H. destruct os as [|o]; auto. destruct Hn, (listeners_can _ _ _ _ _ H o (in_eq _ _)).
  eapply makes_may; now eauto.
Qed.

Lemma group_broadcast_matched r s c x g k os r' : related r s -> broadcast c = true -> can G r (Send c) x ->
  merge g k os -> listeners r c (Some (owner x)) G g -> listeners r c (Some (owner x)) C k ->
  (committed G r -> existsb commits (x :: os) = true) -> existsb faulty (x :: os) = false ->
  fires allowed (x :: os) r r' -> valid G r' -> matched s (x :: os) r'.
Proof.
  intros Hrel Hb Hx Hm Hg Hk Hc Hn Hf Hv. destruct (classic (output I c)) as [Hout|Hout].
  - destruct (group_then_context r s c (x :: g) k r') as (xs & s' & Hj & [E E'] & Hf' & ?);
      eauto using broadcast_output, from_listeners.
    { simpl in *. rewrite (merge_existsb _ _ _ _ Hm), orb_assoc in Hn. now apply orb_false_elim in Hn. }
    { revert Hf. apply fires_behind. intros m. apply fires_merge; auto. intros.
      eapply independent_sym, (receivers_independent G); eauto. }
    inversion Hj as [| | | |? x' a ? ? Hx' Ha| |]; subst; [congruence|]. right. exists (x' :: k ++ a), s'.
    split; [|split; [|split; [|easy]]].
    + apply broadcasts with c; auto. apply listeners_app; auto. apply (context_listeners r); [apply Hrel|].
      revert Hk. apply listeners_outsider. apply can_owner in Hx, Hx'.
      intros p Hp; split; intros [= <-]; apply (abstraction_fresh HG) in Hp; auto.
    + unfold alike_flags; simpl in *. rewrite !existsb_app, !(merge_existsb _ _ _ _ Hm), !(orb_comm (existsb _ k)).
      now rewrite !orb_assoc, E, E'.
    + revert Hf'. apply fires_behind. intros m. apply fires_merge; [apply merge_sym, merge_app|]. intros.
      eapply (receivers_independent A); eauto.
  - apply nobody_listens in Hk as ->.
    + apply merge_alone in Hm as ->. apply (within_group r); auto. split; eauto using broadcasts.
    + contradict Hout. apply (receives_outputs HI); auto. eapply (can_may G); now eauto.
Qed.

Lemma context_broadcast_matched r s c x g k os r' : related r s -> broadcast c = true -> can C r (Send c) x ->
  merge g k os -> listeners r c (Some (owner x)) G g -> listeners r c (Some (owner x)) C k ->
  existsb faulty (x :: os) = false -> fires allowed (x :: os) r r' -> valid G r' -> matched s (x :: os) r'.
Proof.
  intros Hrel Hb Hx Hm%merge_sym Hg Hk Hn Hf Hv. assert (Ho := proj1 Hrel).
  assert (Hjoint : forall a, listeners s c (Some (owner x)) A a -> joint closed (C ++ A) s Tau (x :: k ++ a)).
  { intros. apply broadcasts with c; eauto using context_can, listeners_app, context_listeners. }
  assert (Hfrom : from C (x :: k)) by eauto using from_cons, from_listeners.
  assert (Hout : forall p, In p (G ++ A) -> Some (owner x) <> Some p).
  { intros p Hp [= <-]. eapply (abstraction_fresh HG), can_owner; eauto. }
  destruct (classic (may (G ++ A) (Receive c))) as [Hin|Hin].
  - apply (sends_inputs HI) in Hin; [|eapply can_may_context; now eauto].
    destruct (context_then_group r s c g (x :: k) r') as (a & m & s' & ? & Hj & [E E'] & ? & ?); auto.
    { intros m ?. apply broadcast_input; auto. apply (input_listeners G r m c (Some (owner x))); auto.
      now split; auto. }
    { simpl in Hn. rewrite (merge_existsb _ _ _ _ Hm), orb_assoc in Hn. now apply orb_false_elim in Hn. }
    { revert Hf. apply fires_behind. intros m. apply fires_merge; auto. intros.
      eapply (receivers_independent G); eauto. }
    inversion Hj; subst; [congruence|]. right. exists (x :: k ++ a), s'. split; [|split; [|easy]].
    + apply Hjoint, (input_listeners A m s c None); auto. now split; auto.
    + unfold alike_flags; simpl. now rewrite !existsb_app, !(merge_existsb _ _ _ _ Hm), E, E'.
  - apply nobody_listens in Hg as ->; [|intros (e & ? & ?); apply Hin; exists e; eauto using edge_of_incl].
    apply merge_alone in Hm as ->. apply (within_context r); auto. rewrite <- (app_nil_r k).
    apply Hjoint, listeners_none. intros y Hy. apply Hin. eapply (can_may A); now eauto.
Qed.

Lemma step_matched r s os r' : related r s -> open_step closed L r Tau os r' -> fires allowed os r r' ->
  matched s os r'.
Proof.
  intros Hrel ([Hj Hc] & Hn & _ & Hv) Hf. apply (valid_incl _ G) in Hv; [|intros p; rewrite in_L; auto].
  assert (Hc' : committed G r -> existsb commits os = true).
  { intros (p & ? & ?). apply Hc; auto. exists p. rewrite in_L; auto. }
  clear Hc. inversion Hj as [o [Ho|Ho]%can_split|c|c x rest Hb _ Hx Hl| | | |]; subst.
  - apply (within_group r); auto. split; auto using internal.
  - apply (within_context r); eauto using from_can. apply internal, can_left, (context_can r), Ho. apply Hrel.
  - apply (binary_matched r s c); auto.
  - destruct (listeners_merge _ _ _ _ _ _ _ (group_stands HG) Hl) as (g & k & ? & ? & ?), (can_split _ _ _ Hx).
    + apply (group_broadcast_matched r s c x g k); auto.
    + apply (context_broadcast_matched r s c x g k); auto.
Qed.

(** ** So is each delay *)

Lemma related_valid r s : related r s -> valid L r -> valid (C ++ A) s.
Proof.
  intros [Ho Hs] Hv. apply valid_app; [|now apply (HS _ _ Hs)]. apply (valid_frame outer C r); auto.
  - split; intros; now apply (context_footprint HF).
  - revert Hv. apply valid_incl. intros p. rewrite in_L; auto.
Qed.

Lemma context_kind r s p : related r s -> In p C -> kind_of p (loc s p) = kind_of p (loc r p).
Proof. intros [Ho _] Hp. rewrite (agree_loc _ _ _ p Ho); auto. now apply (context_footprint HF). Qed.

Lemma related_committed r s : related r s -> committed (C ++ A) s -> committed L r.
Proof.
  intros Hrel (p & [Hp|Hp]%in_app_or & E).
  - exists p. rewrite in_L, <- (context_kind r s); auto.
  - destruct (HS _ _ (proj2 Hrel)) as (_ & _ & [[_ _ H _ _ _] _]). destruct H as (q & ? & ?); [now exists p|].
    exists q. rewrite in_L; auto.
Qed.

Lemma delay_matched r s t : related r s -> 0 < t -> delay L r t ->
  delay (C ++ A) s t /\ related (shift r t) (shift s t).
Proof.
  intros Hrel Ht (? & [|[Hk Hu]] & Hv); [lra|]. destruct (Hrel) as [Ho Hs].
  assert (HGL : forall l o, makes G r l o -> makes L r l o).
  { intros l o Hm. apply (makes_in _ _ _ _ _ Hm), in_L. left; apply Hm. }
  assert (HCL : forall l o, makes C s l o -> makes L r l o).
  { intros l o Hm. apply (makes_in C); [|apply in_L; right; apply Hm].
    apply (makes_frame outer C s); auto using agree_sym; apply (context_footprint HF);
      [apply Hm|eapply makes_edge, Hm]. }
  assert (Hd : delay G r t).
  { split; [easy|]. split; [right; split|revert Hv; apply valid_incl; intros p; rewrite in_L; auto].
    - intros p ?. apply Hk, in_L; auto.
    - contradict Hu. destruct Hu as (c & o & ? & ? & [|(o' & ? & ?)]);
        [exists c, o|apply (hurried_binary _ _ c o o')]; auto. }
  destruct (HS _ _ Hs) as (_ & _ & [[_ _ _ _ H5 H6] _]). specialize (H6 t Ht Hd).
  destruct (H5 t Ht Hd) as [(_ & [|[Hk' Hu']] & _) Hs']; [lra|].
  assert (Hrel' : related (shift r t) (shift s t)) by (split; auto using agree_shift).
  split; [|easy]. split; [easy|]. split; [right; split|eauto using related_valid].
  { intros p [Hp|]%in_app_or; auto. rewrite (context_kind r s); auto. apply Hk, in_L; auto. }
  assert (Hsplit : forall l o, makes (C ++ A) s l o -> makes C s l o \/ makes A s l o).
  { intros l o Hm. destruct (in_app_or _ _ _ (proj1 Hm)); eauto using makes_in. }
  assert (Hmay : forall l o, makes A s l o -> l <> Internal -> may (G ++ A) l).
  { intros l o Hm. eapply makes_may, (makes_in _ _ _ _ _ Hm), A_inside, Hm. }
  assert (Hapart : forall l l' x y, makes G r l x -> makes C s l' y -> owner x <> owner y).
  { intros l l' x y [Hx%G_inside _] [Hy _] E. rewrite E in Hx. now apply (abstraction_fresh HG) in Hx. }
  intros (c & x & Hc & Hx%Hsplit & Hy). destruct (broadcast c) eqn:Hb.
  { destruct Hx; [apply Hu|apply Hu']; exists c, x; auto. }
  destruct Hy as [|(y & Hy%Hsplit & ?)]; [easy|]. destruct Hx as [Hx|Hx], Hy as [Hy|Hy].
  - apply Hu, (hurried_binary _ _ c x y); auto.
  - destruct (H6 (Receive c) y) as [y' Hy']; try easy;
      [|apply Hu, (hurried_binary _ _ c x y'); auto; apply not_eq_sym, (Hapart _ _ _ _ Hy' Hx)].
    apply (sends_inputs HI); [eapply makes_may|eapply Hmay]; now eauto.
  - destruct (H6 (Send c) x) as [x' Hx']; try easy;
      [|apply Hu, (hurried_binary _ _ c x' y); auto; apply (Hapart _ _ _ _ Hx' Hy)].
    apply (receives_outputs HI); [eapply makes_may|eapply Hmay]; now eauto.
  - apply Hu', (hurried_binary _ _ c x y); auto.
Qed.

Lemma reached_matched r : S initial initial -> no_priorities (C ++ A) -> reached L r ->
  exists s, reached (C ++ A) s /\ related r s.
Proof.
  intros H0 Hp. induction 1 as [Hv|r t _ (s & ? & Hrel) Hd|r os r' _ (s & ? & Hrel) [Hs _] Hf].
  - assert (related initial initial) by easy. eauto using reached_initial, related_valid.
  - destruct (delay_sign _ _ _ Hd) as [Ht|<-]; [|rewrite shift_0; eauto].
    destruct (delay_matched r s t); eauto using reached_delay.
  - destruct (step_matched _ _ _ _ Hrel Hs Hf) as [|(os' & s' & ? & [E E'] & ? & ?)]; eauto.
    exists s'. split; [|easy]. apply (reached_step _ s os'); auto. destruct Hs as ([_ Hc] & Hn & _ & ?).
    split; [|now apply no_priorities_unblocked]. split; split; [easy| |congruence|split].
    + rewrite E'. intros _ ?%(related_committed r); auto.
    + eapply fires_fire; eassumption.
    + now apply (related_valid r').
Qed.

End Argument.

(** The goal holds of the initial state, which exists, and of all that is reached. *)
Definition throughout_reached M (goal : state -> Prop) := valid M initial /\ forall s, reached M s -> goal s.

Theorem replacement_sound goal :
  footprints -> replacement_group -> replacement_interface -> replacement_property goal ->
  axiom_vii I G A inner -> axiom_viii -> axiom_xi -> no_priorities (C ++ A) ->
  throughout_reached (C ++ A) goal -> throughout_reached L goal.
Proof.
  intros HF HG HI [Hu Hgoal] vii viii xi Hp [Hv H]. destruct (HG) as [(S & HS & H0) Hm [] _]. split.
  - apply (valid_incl (G ++ C)); [intros p ?%(merge_in _ _ _ _ Hm); now apply in_or_app|].
    apply valid_app; [apply (HS _ _ H0)|]. revert Hv. apply valid_incl. auto with datatypes.
  - intros r Hr. apply (simulation_frame I G A inner) in HS; auto; try apply HF.
    destruct (reached_matched HF HG HI Hu vii viii xi _ HS) with r as (s & ? & ? & _); auto using listed.
    + intros. eapply mirrored; eauto.
    + apply (Hgoal s); auto using agree_sym.
Qed.

End One.

End Replacement.
