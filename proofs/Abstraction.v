(** Abstraction: the obligations of an abstract member give those of every state that it stands for.

    All that a state does is something that its abstract state may do, and all that the abstract
    state surely does, the state does. *)

From Ttsb Require Export Invariant Unknowns.

Section Abstraction.
Context {N : network} (E : evaluation) (L : list nat) (allowed : nat -> effect -> Prop) (HE : sound E allowed).

(** * Invariants of classes, and updates *)

Lemma class_invariant_sound d v s p : stands E d v s ->
  approximates (class_invariant E d p) (invariant p (loc s p)) v s.
Proof.
  intros H. assert (Hl := class_sound _ _ HE _ _ _ p H). unfold class_invariant.
  destruct (class E d p) as [|l [|l' ls]]; [easy|destruct Hl as [<-|[]]; now apply (convex_sound _ _ HE)|].
  revert Hl. generalize (l :: l' :: ls). intros all Hl. split; simpl.
  - intros ks [] Eq; [left|now right]. split; [easy|]. exists (loc s p). split; [easy|].
    intros Hc. exact (cannot_fault_sound _ _ HE _ _ _ Hc Eq).
  - intros Hn. split; [tauto|]. exists []. split; [|easy]. apply (constant_true_sound _ _ HE), NNPP.
    intros ?. apply Hn. right. now exists (loc s p).
Qed.

Lemma invariant_seen d v s p : stands E d v s -> satisfies (invariant p (loc s p)) s ->
  let real_fault := faults (invariant p (loc s p)) s in exists c, class_invariant E d p = Some c /\
  (real_fault /\ may_fault c \/ (real_fault <-> surely_faulty c = true) /\ Forall (holds v) (kept c)).
Proof.
  intros H (ks & f & Eq & Hk). apply (class_invariant_sound _ _ _ p) in H. unfold faults.
  destruct (class_invariant E d p) as [c|]; [exists c|simpl in H; congruence]. split; [easy|].
  destruct (proj1 H _ _ Eq) as [[-> ?]|[<- ?]]; [left; eauto|right]. split; auto. rewrite Eq.
  split; [now intros [? [= _ ->]]|intros ->; eauto].
Qed.

Lemma valid_seen d v s : stands E d v s -> valid L s ->
  all_invariants E L d (fun c => surely_faulty c = false /\ Forall (holds v) (kept c)).
Proof.
  intros H [Hw Hf] p Hp. destruct (invariant_seen _ _ _ p H (Hw p Hp)) as (c & ? & Hc). exists c.
  specialize (Hf p Hp).
  rewrite <- not_true_iff_false. tauto.
Qed.

Lemma invariant_sure d v s p c : stands E d v s -> class_invariant E d p = Some c -> ~ doubtful c ->
  Forall (holds v) (kept c) ->
  satisfies (invariant p (loc s p)) s /\ (faults (invariant p (loc s p)) s -> surely_faulty c = true).
Proof.
  intros H Ec Hn Hk. apply (class_invariant_sound _ _ _ p) in H. rewrite Ec in H.
  destruct (proj2 H Hn) as (_ & ks & ? & ?). split; [exists ks; eauto|intros []; congruence].
Qed.

Lemma fire_seen os d v s : stands E d v s ->
  match fire os s with
  | Some s' => (exists d', after_all E d os = Some d' /\ stands E d' v s') /\
      (fires allowed os s s' \/ on_the_way E (fun d o => strays E d (owner o) (via o)) d os)
  | None => some_risk E d os
  end.
Proof.
  revert d s; induction os as [|o os IH]; intros d s H; simpl; [eauto using fires_nil|].
  destruct (update _ _) as [u|] eqn:Eu; [|left; exact (fault_sound _ _ HE _ _ _ _ H Eu)].
  destruct (update_sound _ _ HE _ _ _ _ _ H Eu) as [(d' & Ed & Hd%IH) Ha]. destruct (fire os _); [|right; eauto].
  rewrite Ed. split; [apply Hd|]. destruct Hd as [_ [|]], Ha; eauto using fires_cons.
Qed.

(** * Independent receivers *)

Lemma undisturbed s o first o' last : joint closed L s Tau (o :: first ++ o' :: last) -> ~ dependent E L o' ->
  forall x, In x (first ++ last) -> ~ disturbs E (via x) (via o').
Proof.
  intros Hj Hn x Hx Hd. inversion Hj as [? ? Eq|? ? ? ? ? ? ? Eq|c ? ? ? _ _ Hl| | | |]; subst.
  - now destruct first.
  - now destruct first as [|? []], last.
  - destruct (listeners_others _ _ _ _ _ _ _ Hl) as (others & ? & Hc). destruct (Hc x Hx) as [Hm _].
    apply Hn. exists c, others, (owner x), (via x). repeat split; auto; try apply Hm.
    + apply (listeners_can _ _ _ _ _ Hl), in_elt.
    + now apply (may_receive_sound _ _ HE), (makes_may_do _ _ _ _ Hm).
Qed.

(** If an update faults after some that do not disturb it, it is risky after any others that do not. *)
Lemma risk_seen d v s m e earlier first : stands E d v s -> fire earlier s = Some m -> update e (var m) = None ->
  (forall x, In x earlier \/ In x first -> ~ disturbs E (via x) e) -> risky E (left_by_all E d first) e.
Proof.
  intros Hs Em Ee H. rewrite (fire_spares e earlier s m) in Ee; auto using (disturbs_sound _ _ HE).
  apply (fault_sound _ _ HE _ _ _ _ Hs) in Ee. clear Hs. revert d Ee.
  induction first as [|x first IH]; simpl in *; intros d ?; [easy|].
  apply IH; [intros ? []|apply (risk_stays _ _ HE)]; auto.
Qed.

Section State.
Variables (d : snapshot E) (s : state).
Hypothesis here : stands E d (clk s) s.

(** * Offers *)

Lemma committed_seen : surely_in E L d (eq Committed) -> committed L s.
Proof. intros (p & ? & H). exists p. split; [easy|]. symmetry. apply H, (class_sound _ _ HE _ _ _ p here). Qed.

Lemma kind_possible (K : kind -> Prop) p : In p L -> K (kind_of p (loc s p)) -> maybe_in E L d K.
Proof. exists p, (loc s p). auto using (class_sound _ _ HE _ _ _ p here). Qed.

Definition reflag o f := Build_offer (owner o) (via o) (does o) (needs o) f (commits o).

(** A real offer is an abstract one, unless its fault was only possible. *)
Lemma offer_seen l o : makes L s l o ->
  (exists c, may_offer E L d l o c /\ (Forall (holds (clk s)) (needs o) -> Forall (holds (clk s)) (kept c))) \/
  faulty o = true /\ may_misoffer E L d (owner o) /\
    (l <> Internal -> exists c f, may_offer E L d l (reflag o f) c /\ doubtful c).
Proof.
  intros (Hp & (He & Hl & Ho) & <-). assert (Hg := convex_sound _ _ HE _ _ _ (guard (via o)) here).
  assert (Hs := sync_sound _ _ HE _ _ _ (via o) here). unfold offer_of in Ho.
  destruct (guard (via o) (var s)) as [[ks f]|] eqn:Eg; [|easy].
  destruct (convex_at E d (guard (via o))) as [c|] eqn:Ec; [|simpl in Hg; congruence].
  assert (Hm : may_leave E L d (owner o) (via o) c) by (repeat split; auto; rewrite Hl;
    apply (class_sound _ _ HE _ _ _ _ here)).
  destruct Hg as [Hg Hd]. specialize (Hg _ _ Eg). unfold may_offer, may_misoffer.
  destruct o as [p e l ks' f' k]; simpl in *.
  destruct (sync e (var s)) as [l'|]; injection Ho as <- <- <- <-; destruct Hg as [[-> Hf]|[-> ?]].
  - right. split; [easy|]. split; [eauto|]. intros _. exists c, (surely_faulty c). split; [tauto|apply NNPP; tauto].
  - left. exists c. tauto.
  - right. split; [easy|]. split; [eauto|easy].
  - destruct (classic (known_channel E d e)); [left; exists c; tauto|right]. split; [easy|]. split; [eauto 6|easy].
Qed.

Definition realise o := Build_offer (owner o) (via o) (does o)
  (match guard (via o) (var s) with Some (ks, _) => ks | None => [] end) (faulty o) (commits o).

Lemma offer_sure l o c : may_offer E L d l o c -> is_sure E d o c ->
  makes L s l (realise o) /\ (Forall (holds (clk s)) (kept c) -> Forall (holds (clk s)) (needs (realise o))).
Proof.
  intros ((Hp & He & Hl & Ec) & Hdoes & Hsync) ([only Eo] & Hn & Hk).
  assert (Hg := convex_sound _ _ HE _ _ _ (guard (via o)) here). rewrite Ec in Hg.
  destruct (proj2 Hg Hn) as (_ & ks & Eg & ?). assert (Hs := sync_sound _ _ HE _ _ _ (via o) here).
  assert (Hloc := class_sound _ _ HE _ _ _ (owner o) here). rewrite Eo in Hl, Hloc.
  unfold makes, offered, offer_of, realise; simpl. rewrite Eg. repeat split; auto.
  - destruct Hl as [<-|[]], Hloc as [<-|[]]; easy.
  - destruct Hsync as [(Hr & -> & ->)|(Hr & _ & ? & -> & ->)]; rewrite (Hk _ _ Hs Hr); congruence.
Qed.

Lemma takes_sure l o : surely_takes E L d (clk s) l o -> can L s l (realise o).
Proof. intros (c & Ho & Hs & ?). destruct (offer_sure _ _ _ Ho Hs). split; auto. Qed.

(** No offer in the step has a fault that was only possible. *)
Definition foreseen os := forall o, In o os -> faulty o = true -> ~ may_misoffer E L d (owner o).

Lemma start_seen os : ready closed L s Tau os -> foreseen os -> may_start E L d (clk s) os.
Proof.
  intros [Hj Hc] Hf. split; [clear Hc|auto using committed_seen].
  assert (Hcan : forall l o, In o os -> can L s l o -> may_take E L d (clk s) l o).
  { intros l o Hi [[(c & ? & ?)|(? & ? & _)]%offer_seen ?]; [exists c; auto|now destruct (Hf o)]. }
  inversion Hj as [|c|c o rest ? _ ? Hl| | | |]; subst;
    [apply alone|apply handshake with c|apply announcement with c];
    auto using in_eq, in_cons.
  assert (Hrest : forall x, In x rest -> may_take E L d (clk s) (Receive c) x).
  { intros x Hx. apply Hcan; [now right|]. exact (listeners_can _ _ _ _ _ Hl x Hx). }
  revert Hl Hrest. generalize L at 1 5 as M. intros M Hl. clear Hj Hf Hcan.
  induction Hl as [|p M x xs ? Hx _ IH|p M xs Hd _ IH]; intros Hrest; [constructor| |].
  - apply can_own in Hx as <-. apply receives; auto using in_eq, in_cons; congruence.
  - apply stays_out; auto. intros ? x <- Hx%takes_sure. apply Hd with (realise x); [congruence|].
    apply (can_in _ _ _ _ _ Hx), in_eq.
Qed.

Lemma realise_same os : (forall u, fire (map realise os) u = fire os u) /\ priority (map realise os) = priority os /\
  existsb faulty (map realise os) = existsb faulty os /\ existsb commits (map realise os) = existsb commits os.
Proof.
  split; [|split; [unfold priority; now rewrite !map_map|induction os as [|? ? []]; simpl; split; congruence]].
  induction os as [|o os IH]; intros u; simpl; [easy|]. destruct (update _ _); [apply IH|easy].
Qed.

Lemma start_sure os : surely_starts E L d (clk s) os -> ready closed L s Tau (map realise os).
Proof.
  intros [Hj Hc]. split.
  - destruct Hj as [|c|c o rest ? ? Hl]; [apply internal|apply binary with c|apply broadcasts with c];
      auto using takes_sure.
    clear Hc. revert Hl. generalize (incl_refl L). generalize L at 1 5 6 as M. intros M HM Hl.
    induction Hl as [|M x xs ? Hx _ IH|p M xs Hd _ IH]; [constructor| |]; apply incl_cons_inv in HM as [Hp HM].
    + apply listens; auto; [simpl; congruence|]. apply (can_in L); [now apply takes_sure|apply in_eq].
    + apply deaf; auto. intros Hs x Hx. destruct (can_own _ _ _ _ Hx). apply (can_in _ L) in Hx as [Hm ?]; auto.
      assert (Hne : owner o <> owner x) by (simpl in Hs; congruence).
      destruct (offer_seen _ _ Hm) as [(c' & ? & ?)|(_ & _ & [c' [f []]])]; [|discriminate|].
      * apply (Hd Hne x eq_refl). exists c'; auto.
      * apply (Hd Hne (reflag x f) eq_refl). exists c'. split; [easy|now intros (_ & ? & _)].
  - intros _ (p & Hp & ?). destruct (realise_same os) as (_ & _ & _ & ->). now apply Hc, (kind_possible _ p).
Qed.

(** * Steps *)

Lemma unblocked_seen os : unblocked L s (priority os) -> may_be_taken E L d (clk s) os.
Proof.
  intros Hu os' (Hr%start_sure & Hn & Hrisk & d' & Ed & Hi). destruct (realise_same os') as (Ef & <- & En & _).
  assert (Hf := fire_seen os' _ _ _ here). destruct (fire os' s) as [s'|] eqn:Es; [|easy].
  destruct Hf as [(? & Ed' & Hs) _]. rewrite Ed in Ed'. injection Ed' as <-. apply (Hu _ s'). split; [easy|].
  split; [congruence|]. split; [now rewrite Ef|].
  split; intros p (c & Ec & Hd & ? & Hk)%Hi; destruct (invariant_sure _ _ _ _ _ Hs Ec Hd Hk) as [? H']; auto.
  intros ?%H'. congruence.
Qed.

Lemma step_seen os s' : open_step closed L s Tau os s' -> exists d',
  may_lead E L d (clk s) os d' /\ stands E d' (clk s) s' /\
  (fires allowed os s s' \/ on_the_way E (fun d o => strays E d (owner o) (via o)) d os).
Proof.
  intros (Hr & Hn & Ef & Hv). generalize (fire_seen os _ _ _ here). rewrite Ef. intros [(d' & ? & Hs) ?].
  exists d'. split; [|easy]. split; [|auto using (valid_seen _ _ _ Hs)]. apply start_seen; [easy|].
  intros o ? ?. rewrite (proj2 (existsb_exists _ _)) in Hn; [easy|eauto].
Qed.

Lemma suspect_seen os p : ready closed L s Tau os -> suspect L s os p ->
  faults_only E L d p \/ may_start E L d (clk s) os /\ may_suspect E L d (clk s) os p.
Proof.
  intros Hr Hs. assert (Hcalm : existsb faulty os = false -> may_start E L d (clk s) os).
  { intros Hn. apply start_seen; [easy|]. intros o ? ?. rewrite (proj2 (existsb_exists _ _)) in Hn; [easy|eauto]. }
  destruct Hs as [os o Hi Hf|o os ? Ef|o os o' earlier rest m ? Ef Hp Em Eo|os s' p ? Ef Hw Hp Hfault];
    [|right; split; auto..].
  - destruct (classic (exists q, may_misoffer E L d q)) as [Hq|Hq].
    + left. destruct (joint_can _ _ _ _ _ (proj1 Hr) o Hi) as [[(c & ? & _)|(_ & ? & _)]%offer_seen _];
        [right|now left].
      split; [easy|]. now exists (does o), o, c.
    + right. split; [|now apply for_offer]. apply start_seen; [easy|]. intros x _ _ ?. eauto.
  - apply for_first, (fault_sound _ _ HE _ _ _ _ here); [easy|]. simpl in Ef. now destruct (update _ _).
  - simpl in Ef, Em, Eo. destruct (update (via o) _) as [u|] eqn:Eu; [|easy].
    destruct (update_sound _ _ HE _ _ _ _ _ here Eu) as [(d' & ? & Hd) _].
    assert (Hi : In o' os) by (rewrite Hp; apply in_elt). destruct (classic (dependent E L o')) as [|Hn].
    + apply (fire_seen os) in Hd. rewrite Ef in Hd. now apply for_dependent with d'.
    + apply in_split in Hi as (first & last & ->). apply Permutation_app_inv in Hp.
      apply for_independent with d' first last; auto.
      apply (risk_seen _ _ _ _ _ _ _ Hd Em); [now destruct (update (via o') _)|].
      intros x Hx. apply (undisturbed _ _ _ _ _ (proj1 Hr) Hn). destruct Hx; [rewrite Hp|]; auto using in_or_app.
  - generalize (fire_seen os _ _ _ here). rewrite Ef. intros [(d' & ? & Hs) _].
    assert (Hall := fun q Hq => invariant_seen _ _ _ q Hs (Hw q Hq)). simpl in Hall.
    apply for_invariant with d'; auto.
    + intros q (c & ? & _)%Hall. eauto.
    + apply NNPP. intros [Hnone Hnot]%not_or_and. apply Hnot. intros q Hq.
      destruct (Hall q Hq) as (c & ? & [[]|[]]); [|eauto]. destruct Hnone. exists q. split; eauto.
    + split; [easy|]. destruct (Hall p Hp) as (c & ? & ?). exists c. tauto.
Qed.

Lemma enabled_seen os : enabled L s os -> may_move E L d (clk s).
Proof.
  intros [Hr [(p & _ & [|[]]%suspect_seen)%(fails_suspect _ _ _ _ _ (proj1 Hr))|[s' Hs]]]; auto.
  - left; eauto.
  - right. exists os. eauto.
  - destruct (step_seen os s') as (d' & ? & _); [easy|]. right. exists os. eauto.
Qed.

Lemma moves_sure : surely_moves E L d (clk s) -> exists os, enabled L s os.
Proof.
  intros (os & Hr%start_sure & H). exists (map realise os). split; [easy|]. unfold fails, succeeds.
  destruct (realise_same os) as (-> & _ & -> & _). assert (Hf := fire_seen os _ _ _ here).
  destruct (existsb faulty os); auto. destruct (fire os s) as [s'|]; auto. destruct Hf as [(d' & Ed & Hs) _].
  rewrite Ed in H. destruct H as [|[|(? & [= <-] & Hi)]]; try easy.
  assert (within L s') by (intros p (c & Ec & Hd & Hk)%Hi; apply (invariant_sure _ _ _ _ _ Hs Ec Hd Hk)).
  destruct (classic (exists p, In p L /\ faults (invariant p (loc s' p)) s')) as [(p & ? & ?)|Hn].
  - left; right; right. now exists s', p.
  - right. exists s'. repeat split; auto. intros p ? ?. eauto.
Qed.

(** * Delays *)

Lemma pass_seen : may_delay L s -> may_pass E L d.
Proof.
  intros [Hk Hu]. split; [intros (p & Hp & H); apply (H _ (class_sound _ _ HE _ _ _ p here)); auto|].
  intros (c & o & ? & (k & Ho & Hs) & H'). apply Hu. exists c, (realise o). split; [easy|].
  split; [apply (offer_sure _ _ _ Ho Hs)|]. destruct H' as [|(o' & (k' & Ho' & Hs') & ?)]; auto.
  right. exists (realise o'). split; [apply (offer_sure _ _ _ Ho' Hs')|easy].
Qed.

Lemma pass_sure : surely_passes E L d -> may_delay L s.
Proof.
  intros (Hk & Hu & _). split; [intros p Hp; apply NNPP; intros ?; now apply Hk, (kind_possible _ p)|].
  assert (Hmay : forall l o, makes L s l o -> l <> Internal -> exists o', owner o' = owner o /\
    exists c, may_offer E L d l o' c).
  { intros l o [(c & ? & _)|(_ & _ & H')]%offer_seen Hl; [eauto|]. destruct (H' Hl) as (c & f & ? & _).
    exists (reflag o f); eauto. }
  intros (c & o & ? & (x & Ex & ?)%Hmay & H'); [|easy]. apply Hu. exists c, x. do 2 (split; [easy|]).
  destruct H' as [|(o' & (y & Ey & ?)%Hmay & ?)]; auto; [|easy]. right. exists y. split; [easy|congruence].
Qed.

End State.

(** * The rule *)

(** No clock of a stored state has been assigned. *)
Definition is_stored d := forall s t, stands E d (clk s) s -> stands E d (later (clk s) t) (shift s t).

Lemma delay_seen d s t : is_stored d -> stands E d (clk s) s -> delay L s t ->
  t = 0 \/ may_pass E L d /\ within_classes E L d (later (clk s) t).
Proof.
  intros Hd H (_ & [|Hm] & Hv); auto. right. split; [now apply (pass_seen d s)|].
  intros p (c & ? & _ & ?)%(valid_seen _ _ _ (Hd _ t H) Hv). eauto.
Qed.

Lemma delay_sure d s t : is_stored d -> stands E d (clk s) s -> valid L s -> 0 <= t ->
  surely_passes E L d -> within_classes E L d (later (clk s) t) -> delay L s t.
Proof.
  intros Hd H Hv ? Hp Hw. split; [easy|]. split; [right; now apply (pass_sure d)|]. split; [|apply Hv].
  intros p Hi. destruct (Hw p Hi) as (c & Ec & Hk), (proj2 (proj2 Hp) p Hi) as (c' & Ec' & ?).
  replace c' with c in * by congruence. now apply (invariant_sure d _ _ p c (Hd _ t H)).
Qed.

(** The two readings of [deadlock] in a goal. *)
Theorem deadlock_sound d s : is_stored d -> stands E d (clk s) s -> ~ may_escape E L d (clk s) -> deadlock L s.
Proof.
  intros Hd H Hn t os Ht He. apply Hn. destruct (delay_seen _ _ _ Hd H Ht) as [->|[]].
  - rewrite shift_0 in He. left. now apply (enabled_seen d s H os).
  - right. exists t. split; [apply Ht|]. do 2 (split; [easy|]). now apply (enabled_seen d (shift s t) (Hd _ t H) os).
Qed.

Theorem no_deadlock_sound d s :
  is_stored d -> stands E d (clk s) s -> valid L s -> surely_escapes E L d (clk s) -> ~ deadlock L s.
Proof.
  intros Hd H Hv [[os ?]%(moves_sure d s H)|(t & ? & Hp & Hw & [os ?]%(moves_sure d (shift s t) (Hd _ t H)))] Hlock.
  - apply (Hlock 0 os); [now apply delay_0|now rewrite shift_0].
  - apply (Hlock t os); [now apply (delay_sure d)|easy].
Qed.

Variables (generators : relation -> Prop) (members : snapshot E -> (nat -> R) -> Prop) (faultless : nat -> Prop).

(** A member stands for every state that agrees with it. *)
Definition concrete : goal := fun s => exists d, members d (clk s) /\ stands E d (clk s) s.

(** The look-up succeeds for each value of what is unknown and not open, and of each free clock. *)
Definition is_found d v := forall s, stands E d v s -> valid L s -> covered generators concrete s.

Record abstract_member d v := {
  member_stored : is_stored d;
  abstract_delay : forall t, 0 <= t -> may_pass E L d -> within_classes E L d (later v t) -> is_found d (later v t);
  abstract_step : forall os d', may_lead E L d v os d' -> may_be_taken E L d v os -> is_found d' v;
  abstract_stores : forall os d', may_lead E L d v os d' -> may_be_taken E L d v os ->
    ~ on_the_way E (fun d o => strays E d (owner o) (via o)) d os;
  abstract_no_error : forall p, faultless p -> ~ faults_only E L d p /\
    forall os, may_start E L d v os -> may_be_taken E L d v os -> ~ may_suspect E L d v os p }.

Theorem abstraction_sound :
  automorphisms L generators -> valid L initial /\ covered generators concrete initial ->
  (forall d v, members d v -> within_classes E L d v -> abstract_member d v) ->
  inductive L generators concrete /\ invariant_no_error L concrete faultless /\ invariant_stores L concrete allowed.
Proof.
  intros HA H0 H. assert (Hm : forall s, concrete s -> valid L s -> exists d, stands E d (clk s) s /\
    abstract_member d (clk s)).
  { intros s (d & ? & Hs) Hv. exists d. split; [easy|]. apply H; [easy|].
    intros p (c & ? & _ & ?)%(valid_seen _ _ _ Hs Hv). eauto. }
  split; [split; auto|split].
  - intros s t Hc Hv Hd. destruct (Hm s Hc Hv) as (d & Hs & [Hst Hdelay _ _ _]).
    destruct (delay_seen _ _ _ Hst Hs Hd) as [->|[]]; [rewrite shift_0; now apply member|].
    apply (Hdelay t); auto; apply Hd.
  - intros s s' Hc Hv (os & Ho & Hu). destruct (Hm s Hc Hv) as (d & Hs & [_ _ Hstep _ _]).
    destruct (step_seen d s Hs _ _ Ho) as (d' & ? & ? & _). apply (Hstep os d'); auto using unblocked_seen. apply Ho.
  - intros s p Hc Hv Hp (os & (Hr & _ & Hu) & Hsus). destruct (Hm s Hc Hv) as (d & Hs & [_ _ _ _ Hno]).
    destruct (Hno p Hp) as [? Hn], (suspect_seen d s Hs _ _ Hr Hsus) as [|[]]; [easy|].
    apply (Hn os); auto using unblocked_seen.
  - intros s os s' Hc Hv [Ho Hu]. destruct (Hm s Hc Hv) as (d & Hs & [_ _ _ Hstores _]).
    destruct (step_seen d s Hs _ _ Ho) as (d' & ? & _ & [|]); [easy|].
    destruct (Hstores os d'); auto using unblocked_seen.
Qed.

End Abstraction.
