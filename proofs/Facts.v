(** First consequences of the definitions. *)

From Coq Require Export Bool Classical FunctionalExtensionality Lia Lra.
From Ttsb Require Export Refinement.

Lemma state_eq s t :
  (forall p, loc s p = loc t p) -> (forall x, var s x = var t x) -> (forall x, clk s x = clk t x) -> s = t.
Proof. destruct s, t; simpl; intros; f_equal; apply functional_extensionality; assumption. Qed.

Lemma shift_0 s : shift s 0 = s.
Proof. apply state_eq; simpl; intros; auto; lra. Qed.

Lemma shift_shift s t u : shift (shift s t) u = shift s (t + u).
Proof. apply state_eq; simpl; intros; auto; lra. Qed.

Lemma fire_app os os' s :
  fire (os ++ os') s = match fire os s with Some m => fire os' m | None => None end.
Proof. revert s; induction os; simpl; intros; auto. destruct (update _ _); auto. Qed.

Lemma fire_cons o os s : fire (o :: os) s = match fire [o] s with Some m => fire os m | None => None end.
Proof. apply (fire_app [o]). Qed.

Lemma first_fault os s : fire os s = None ->
  exists first o last m, os = first ++ o :: last /\ fire first s = Some m /\ fire [o] m = None.
Proof.
  revert s; induction os as [|o os IH]; intros s; [easy|]. rewrite fire_cons.
  destruct (fire [o] s) eqn:E; [|now exists [], o, os, s].
  intros (first & o' & last & m & -> & ?)%IH. exists (o :: first), o', last, m. now rewrite fire_cons, E.
Qed.

Lemma throughout_0 (goal : state -> Prop) s : goal s -> throughout goal s 0.
Proof. intros H u Hu. replace u with 0 by lra. now rewrite shift_0. Qed.

Lemma throughout_start goal s t : 0 <= t -> throughout goal s t -> goal s.
Proof. intros Ht H. rewrite <- (shift_0 s). apply H; lra. Qed.

Lemma throughout_add goal s t u :
  throughout goal s t -> throughout goal (shift s t) u -> throughout goal s (t + u).
Proof.
  intros H H' w Hw. destruct (Rle_dec w t); [apply H; lra|].
  replace w with (t + (w - t)) by lra. rewrite <- shift_shift. apply H'; lra.
Qed.

Section Facts.
Context {N : network}.

Lemma valid_incl L L' s : incl L' L -> valid L s -> valid L' s.
Proof. intros Hi [H H']; split; intros p Hp; auto. Qed.

Lemma valid_app L L' s : valid L s -> valid L' s -> valid (L ++ L') s.
Proof. intros [] []; split; intros p Hp; apply in_app_or in Hp as []; auto. Qed.

Lemma makes_in L L' s l o : makes L s l o -> In (owner o) L' -> makes L' s l o.
Proof. unfold makes; tauto. Qed.

Lemma can_in L L' s l o : can L s l o -> In (owner o) L' -> can L' s l o.
Proof. unfold can, makes; tauto. Qed.

Lemma can_owner L s l o : can L s l o -> In (owner o) L.
Proof. intros H; apply H. Qed.

Lemma can_own p s l o : can [p] s l o -> owner o = p.
Proof. now intros [[[|[]] _] _]. Qed.

Lemma can_incl L L' s l o : incl L L' -> can L s l o -> can L' s l o.
Proof. eauto using can_in, can_owner. Qed.

Lemma listeners_can s c b L os : listeners s c b L os -> forall o, In o os -> can L s (Receive c) o.
Proof.
  induction 1 as [|p L o os _ Ho _ IH|p L os _ _ IH]; intros o' Hi; [easy|destruct Hi as [<-|Hi]|].
  - apply (can_in _ _ _ _ _ Ho). left. symmetry. eapply can_own, Ho.
  - eapply can_incl, IH, Hi. apply incl_tl, incl_refl.
  - eapply can_incl, IH, Hi. apply incl_tl, incl_refl.
Qed.

Lemma listeners_app s c b L L' os os' :
  listeners s c b L os -> listeners s c b L' os' -> listeners s c b (L ++ L') (os ++ os').
Proof. induction 1; simpl; intros; auto using nobody, listens, deaf. Qed.

Lemma listeners_split s c b L L' os : listeners s c b (L ++ L') os ->
  exists first last, os = first ++ last /\ listeners s c b L first /\ listeners s c b L' last.
Proof.
  revert os; induction L as [|p L IH]; simpl; intros os H; [exists [], os; auto using nobody|].
  inversion H as [|? ? o ? ? ? Hl|? ? ? ? Hl]; subst; destruct (IH _ Hl) as (first & last & -> & ? & ?).
  - exists (o :: first), last; auto using nobody, listens, deaf.
  - exists first, last; auto using nobody, listens, deaf.
Qed.

(** The other receivers belong to the rest of the list. *)
Lemma listeners_others s c b L first o last : listeners s c b L (first ++ o :: last) ->
  exists others, Add (owner o) others L /\ forall x, In x (first ++ last) -> can others s (Receive c) x.
Proof.
  remember (first ++ o :: last) as os eqn:E. intros H; revert first E.
  induction H as [|p L y os _ Hy Hl IH|p L os _ _ IH]; intros first E; [now destruct first| |].
  - destruct (can_own _ _ _ _ Hy), first as [|? first]; injection E as <- E.
    + exists L. subst. split; [constructor|exact (listeners_can _ _ _ _ _ Hl)].
    + destruct (IH _ E) as (M & ? & HM). exists (owner y :: M). split; [now constructor|].
      intros x [<-|?%HM]; eauto using can_in, can_owner, in_eq, in_cons.
  - destruct (IH _ E) as (M & ? & HM). exists (p :: M). split; [now constructor|].
    intros x ?%HM. eauto using can_in, can_owner, in_cons.
Qed.

(** A sender outside the list makes no difference. *)
Lemma listeners_outsider s c b b' L os :
  (forall p, In p L -> b <> Some p /\ b' <> Some p) -> listeners s c b L os -> listeners s c b' L os.
Proof.
  intros Hb H; induction H as [|p|p]; [constructor| |]; destruct (Hb p (in_eq _ _)).
  - apply listens; auto using in_cons.
  - apply deaf; auto using in_cons.
Qed.

Lemma listeners_none s c b L : (forall o, ~ can L s (Receive c) o) -> listeners s c b L [].
Proof.
  induction L as [|p L IH]; intros H; constructor.
  - intros _ o Ho. apply (H o), (can_in _ _ _ _ _ Ho). left. symmetry. eapply can_own, Ho.
  - apply IH. intros o Ho. eapply H, can_incl, Ho. apply incl_tl, incl_refl.
Qed.

Lemma joint_can I L s a os : joint I L s a os -> forall o, In o os -> can L s (does o) o.
Proof.
  assert (Hd : forall l o, can L s l o -> can L s (does o) o) by (unfold can, makes; tauto).
  destruct 1; simpl; intros x Hx; intuition subst; eauto using listeners_can.
Qed.

(** A faulty step has a suspect. *)
Lemma fails_suspect I L s a os : joint I L s a os -> fails L s os -> exists p, In p L /\ suspect L s os p.
Proof.
  intros Hj Hf. assert (Hin := fun o H => can_owner _ _ _ _ (joint_can _ _ _ _ _ Hj o H)).
  destruct (existsb faulty os) eqn:E.
  { apply existsb_exists in E as (o & ? & ?). eauto using by_offer. }
  destruct Hf as [?|[Hf|(s' & p & ? & ? & ? & ?)]]; [congruence| |eauto using by_invariant].
  destruct (first_fault _ _ Hf) as (first & o & last & m & -> & Em & ?). exists (owner o). split; [apply Hin, in_elt|].
  destruct first as [|sender first]; [injection Em as <-; now apply by_first|].
  now apply by_receiver with first last m.
Qed.

Lemma suspect_fails L s os p : suspect L s os p -> fails L s os.
Proof.
  destruct 1 as [|o os _ H| |]; unfold fails; auto.
  - left. apply existsb_exists; eauto.
  - rewrite fire_cons, H; auto.
  - right; right. now exists s', p.
Qed.

Lemma hurried_binary L s c o o' :
  urgent c = true -> makes L s (Send c) o -> makes L s (Receive c) o' -> owner o <> owner o' -> hurried L s.
Proof. intros. exists c, o. do 2 (split; [easy|]). right. now exists o'. Qed.

Lemma delay_0 L s : valid L s -> delay L s 0.
Proof. intros. unfold delay. rewrite shift_0. split; [lra|auto]. Qed.

Lemma delay_valid L s t : delay L s t -> valid L (shift s t).
Proof. intros H; apply H. Qed.

Lemma delay_sign L s t : delay L s t -> 0 <= t.
Proof. intros H; apply H. Qed.

Lemma step_valid L s s' : step L s s' -> valid L s'.
Proof. intros (os & H); apply H. Qed.

Lemma delay_add L s t u : delay L s t -> delay L (shift s t) u -> delay L s (t + u).
Proof.
  intros (? & Ht & _) (? & Hu & Hv). rewrite shift_shift in Hv. split; [lra|split; [|easy]].
  destruct Ht; auto. destruct Hu as [|Hu]; [left; lra|right; exact Hu].
Qed.

(** Invariants are convex. *)
Lemma delay_shorter L s t u : valid L s -> delay L s t -> 0 <= u <= t -> delay L s u.
Proof.
  intros [Hs Hf] (_ & Hm & Ht & _) Hu. split; [lra|]. split; [destruct Hm; [left; lra|auto]|].
  split; [|exact Hf]. intros p Hp.
  destruct (Hs p Hp) as (ks & f & E & H0), (Ht p Hp) as (ks' & f' & E' & H1). simpl in *.
  exists ks, f. split; [exact E|]. replace ks' with ks in H1 by congruence.
  rewrite Forall_forall in *. intros k Hk. generalize (H0 k Hk) (H1 k Hk).
  unfold holds. destruct (strict k), (left_clock k), (right_clock k); simpl; lra.
Qed.

Lemma reachable_valid L s : reachable L s -> valid L s.
Proof. destruct 1; eauto using delay_valid, step_valid. Qed.

Lemma reachable_initial L s : reachable L s -> valid L initial.
Proof. now induction 1. Qed.

Lemma run_reachable L s t s' : run L s t s' -> reachable L s -> reachable L s'.
Proof. induction 1; eauto using reach_delay, reach_step. Qed.

Lemma run_valid L s t s' : run L s t s' -> valid L s -> valid L s'.
Proof. induction 1; eauto using delay_valid, step_valid. Qed.

Lemma run_app L s t m u s' : run L s t m -> run L m u s' -> run L s (t + u) s'.
Proof. induction 1; intros; rewrite ?Rplus_0_l, ?Rplus_assoc; eauto using run_delay, run_step. Qed.

End Facts.
