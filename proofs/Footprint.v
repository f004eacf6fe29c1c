(** What a footprint means. That the syntactic test finds one is trusted. *)

From Ttsb Require Export Facts.

(** What the environment may write. *)
Definition writable I : cells := fun c =>
  shared I c /\ match c with Place _ => False | Var x => written I x <> [] | Clock x => settable I x end.

Definition depends {A} (F : cells) (f : variables -> A) :=
  forall a b, (forall x, F (Var x) -> a x = b x) -> f a = f b.

Definition convex_in (F : cells) (g : convex) :=
  depends F g /\ forall a ks f k x, g a = Some (ks, f) -> In k ks ->
    left_clock k = Some x \/ right_clock k = Some x -> F (Clock x).

Definition offer_in F e := convex_in F (guard e) /\ depends F (sync e).

Definition assigns u c :=
  match c with Place _ => False | Var x => stored u x <> None | Clock x => assigned u x <> None end.

Definition may_write e c := exists a u, update e a = Some u /\ assigns u c.
Definition may_do e l := exists a, sync e a = Some l.

Lemma get_eq s t : (forall c, get s c = get t c) -> s = t.
Proof.
  intros H. apply state_eq; intros x; [generalize (H (Place x))|generalize (H (Var x))|generalize (H (Clock x))];
    simpl; congruence.
Qed.

Lemma agree_refl F s : agree F s s.
Proof. easy. Qed.

Lemma agree_sym F s t : agree F s t -> agree F t s.
Proof. intros H c Hc. symmetry; auto. Qed.

Lemma agree_trans F s m t : agree F s m -> agree F m t -> agree F s t.
Proof. intros H H' c Hc. rewrite H; auto. Qed.

Lemma agree_loc F s t p : agree F s t -> F (Place p) -> loc s p = loc t p.
Proof. intros H Hc. now injection (H _ Hc). Qed.

Lemma agree_var F s t : agree F s t -> forall x, F (Var x) -> var s x = var t x.
Proof. intros H x Hc. now injection (H _ Hc). Qed.

Lemma agree_shift F s t u : agree F s t -> agree F (shift s u) (shift t u).
Proof. intros H c Hc. generalize (H c Hc). destruct c; simpl; congruence. Qed.

Lemma constraints_frame F g s t a ks f : convex_in F g -> agree F s t -> g a = Some (ks, f) ->
  Forall (holds (clk s)) ks -> Forall (holds (clk t)) ks.
Proof.
  intros [_ Hg] Ha E. rewrite !Forall_forall. intros H k Hk. generalize (H k Hk). unfold holds.
  assert (Hx : forall x, left_clock k = x \/ right_clock k = x -> reading (clk s) x = reading (clk t) x).
  { intros [x|] Hx; [|easy]. now injection (Ha _ (Hg _ _ _ _ _ E Hk Hx)). }
  rewrite !Hx; auto.
Qed.

Lemma convex_frame F g s t : convex_in F g -> agree F s t ->
  (satisfies g s -> satisfies g t) /\ (faults g s -> faults g t).
Proof.
  intros Hg Ha. unfold satisfies, faults. rewrite (proj1 Hg _ _ (agree_var _ _ _ Ha)). split; [|easy].
  intros (ks & f & E & H). eauto 6 using constraints_frame.
Qed.

(** What one participant's update leaves in a cell, if anything. *)
Definition put o u c :=
  match c with
  | Place p => if Nat.eqb p (owner o) then Some (At (target (via o))) else None
  | Var x => option_map Number (stored u x)
  | Clock x => option_map (fun n => Time (INR n)) (assigned u x)
  end.

Definition changes o c := c = Place (owner o) \/ may_write (via o) c.

Lemma get_apply o u s c : get (apply o u s) c = match put o u c with Some v => v | None => get s c end.
Proof. destruct c; simpl; [destruct (Nat.eqb _ _)|destruct (stored _ _)|destruct (assigned _ _)]; easy. Qed.

Lemma put_changes o a u c v : update (via o) a = Some u -> put o u c = Some v -> changes o c.
Proof.
  intros E. destruct c as [p|x|x]; simpl; intros H.
  - left. destruct (Nat.eqb_spec p (owner o)); congruence.
  - right. exists a, u. split; [easy|]. simpl. now destruct (stored u x).
  - right. exists a, u. split; [easy|]. simpl. now destruct (assigned u x).
Qed.

Lemma apply_frame F o u s t : agree F s t -> agree F (apply o u s) (apply o u t).
Proof. intros H c Hc. rewrite !get_apply. destruct (put o u c); auto. Qed.

Lemma apply_outside (F : cells) o a u s :
  update (via o) a = Some u -> (forall c, changes o c -> ~ F c) -> agree F s (apply o u s).
Proof.
  intros E H c Hc. rewrite get_apply. destruct (put o u c) eqn:Ep; [|easy].
  destruct (H c); eauto using put_changes.
Qed.

(** [fire], where what each process does must also be [allowed]. *)
Inductive fires (allowed : nat -> effect -> Prop) : list offer -> relation :=
| fires_nil s : fires allowed [] s s
| fires_cons o os u s s' : update (via o) (var s) = Some u -> allowed (owner o) u ->
    fires allowed os (apply o u s) s' -> fires allowed (o :: os) s s'.

Lemma fires_fire allowed os s s' : fires allowed os s s' -> fire os s = Some s'.
Proof. induction 1 as [|? ? ? ? ? E]; simpl; now rewrite ?E. Qed.

Lemma fire_fires (allowed : nat -> effect -> Prop) os s s' :
  (forall o u, In o os -> allowed (owner o) u) -> fire os s = Some s' -> fires allowed os s s'.
Proof.
  revert s; induction os as [|o os IH]; simpl; intros s Ha H; [injection H as <-; constructor|].
  destruct (update _ _) eqn:E; [econstructor; eauto|easy].
Qed.

Lemma fires_app allowed os os' s s' :
  fires allowed (os ++ os') s s' <-> exists m, fires allowed os s m /\ fires allowed os' m s'.
Proof.
  split; [|intros (m & H & ?); induction H; simpl; eauto using fires].
  revert s; induction os as [|o os IH]; simpl; intros s H; [eauto using fires|].
  inversion H as [|? ? ? ? ? ? ? Hr]; subst. destruct (IH _ Hr) as (m & ? & ?). eauto using fires.
Qed.

Lemma fires_outside allowed (F : cells) os s s' :
  (forall o c, In o os -> changes o c -> ~ F c) -> fires allowed os s s' -> agree F s s'.
Proof.
  intros Hc H; induction H as [|o os u s s' E _ _ IH]; [easy|].
  eapply agree_trans; [eapply apply_outside|apply IH]; eauto using in_eq, in_cons.
Qed.

(** The update of [e'] writes no variable that the update of [e] reads. *)
Definition spares e' e := exists F : cells, depends F (update e) /\ forall x, may_write e' (Var x) -> ~ F (Var x).

Lemma apply_spares e o u s :
  spares (via o) e -> update (via o) (var s) = Some u -> update e (var (apply o u s)) = update e (var s).
Proof.
  intros (F & Hd & H) E. apply Hd. intros x Hx. simpl. destruct (stored u x) eqn:Ex; [|easy].
  destruct (H x); [|easy]. exists (var s), u. simpl. now rewrite Ex.
Qed.

Lemma fire_spares e os s s' :
  (forall o, In o os -> spares (via o) e) -> fire os s = Some s' -> update e (var s') = update e (var s).
Proof.
  revert s; induction os as [|o os IH]; simpl; intros s H; [now intros [= <-]|].
  destruct (update (via o) _) eqn:E; [|easy]. intros ->%IH; auto using apply_spares.
Qed.

(** Neither update writes what the other reads or writes. *)
Definition independent o o' := exists F F' : cells,
  depends F (update (via o)) /\ depends F' (update (via o')) /\
  (forall c, changes o c -> F c /\ ~ F' c) /\ (forall c, changes o' c -> F' c /\ ~ F c).

Lemma independent_sym o o' : independent o o' -> independent o' o.
Proof. intros (F & F' & ?). exists F', F. tauto. Qed.

Lemma fires_swap allowed o o' os s s' :
  independent o o' -> fires allowed (o :: o' :: os) s s' -> fires allowed (o' :: o :: os) s s'.
Proof.
  intros (F & F' & Hd & Hd' & Hc & Hc') H.
  inversion H as [|? ? u ? ? E ? H']; subst. inversion H' as [|? ? u' ? ? E' ? Hr]; subst.
  apply fires_cons with u'; [|easy|apply fires_cons with u; [|easy|]].
  - rewrite <- E'. eapply Hd', agree_var, apply_outside; [exact E|apply Hc].
  - rewrite <- E. eapply Hd, agree_var, agree_sym, apply_outside; [exact E'|apply Hc'].
  - replace (apply o u (apply o' u' s)) with (apply o' u' (apply o u s)); [easy|].
    apply get_eq. intros c. rewrite !get_apply.
    destruct (put o u c) eqn:P, (put o' u' c) eqn:P'; try easy.
    destruct (Hc c), (Hc' c); eauto using put_changes; tauto.
Qed.

Section Footprint.
Context {N : network}.

Definition edge_of L e := exists p, In p L /\ In e (edges p).
Definition may L l := exists e, edge_of L e /\ may_do e l.

(** [F] holds the locations of [L], and all that its expressions may read or write. *)
Record footprint L (F : cells) := {
  places_in : forall p, In p L -> F (Place p);
  invariants_in : forall p l, In p L -> convex_in F (invariant p l);
  offers_in : forall e, edge_of L e -> offer_in F e;
  updates_in : forall e, edge_of L e -> depends F (update e);
  writes_in : forall e c, edge_of L e -> may_write e c -> F c }.

Lemma edge_of_incl L L' e : incl L L' -> edge_of L e -> edge_of L' e.
Proof. intros H (p & ? & ?). exists p; auto. Qed.

Lemma footprint_incl L L' F : incl L' L -> footprint L F -> footprint L' F.
Proof. intros H []; split; eauto using edge_of_incl. Qed.

Lemma makes_edge L s l o : makes L s l o -> edge_of L (via o).
Proof. intros (? & (? & _) & _). now exists (owner o). Qed.

Lemma offered_guard s o : offered s o -> exists f, guard (via o) (var s) = Some (needs o, f).
Proof.
  intros (_ & _ & H). unfold offer_of in H.
  destruct (guard _ _) as [[ks f]|]; [exists f|easy]. destruct (sync _ _); injection H as <-; easy.
Qed.

Lemma makes_may_do L s l o : makes L s l o -> l <> Internal -> may_do (via o) l.
Proof.
  intros (_ & (_ & _ & H) & <-) Hl. exists (var s). unfold offer_of in H.
  destruct (guard _ _) as [[]|]; [|easy]. destruct (sync _ _); injection H as H; rewrite <- H in *; easy.
Qed.

Lemma makes_may L s l o : makes L s l o -> l <> Internal -> may L l.
Proof. exists (via o); eauto using makes_edge, makes_may_do. Qed.

Lemma changes_in L F s l o c : footprint L F -> makes L s l o -> changes o c -> F c.
Proof. intros HF H [->|Hw]; [apply HF, H|eapply writes_in; eauto using makes_edge]. Qed.

Lemma makes_frame (F : cells) L s t l o :
  F (Place (owner o)) -> offer_in F (via o) -> agree F s t -> makes L s l o -> makes L t l o.
Proof.
  intros Hp [[Hg _] Hs] Ha. unfold makes, offered, offer_of. pose (Hv := agree_var _ _ _ Ha).
  now rewrite (Hg _ _ Hv), (Hs _ _ Hv), (agree_loc _ _ _ _ Ha Hp).
Qed.

Lemma can_frame (F : cells) L s t l o :
  F (Place (owner o)) -> offer_in F (via o) -> agree F s t -> can L s l o -> can L t l o.
Proof.
  intros Hp Ho Ha [Hm Hk]. split; [eapply makes_frame; eauto|].
  destruct (offered_guard s o) as [f E]; [apply Hm|]. eapply constraints_frame; eauto. apply Ho.
Qed.

Lemma listeners_frame (F : cells) L s t c b os : (forall p, In p L -> F (Place p)) ->
  (forall e, edge_of L e -> may_do e (Receive c) -> offer_in F e) ->
  agree F s t -> listeners s c b L os -> listeners t c b L os.
Proof.
  intros Hp He Ha H.
  assert (Hc : forall p u w o, In p L -> agree F u w -> can [p] u (Receive c) o -> can [p] w (Receive c) o).
  { intros p u w o Hi Huw Ho. rewrite <- (can_own _ _ _ _ Ho) in Hi. apply (can_frame F [p] u); auto.
    destruct (can_in _ _ _ _ _ Ho Hi) as [Hm _]. apply He; [eapply makes_edge|eapply makes_may_do]; now eauto. }
  clear Hp He. induction H as [|p|p L os Hd]; [constructor|apply listens|apply deaf]; eauto using in_eq, in_cons.
  intros Hb o Ho. apply (Hd Hb o). eauto using in_eq, agree_sym.
Qed.

Lemma valid_frame (F : cells) L s t :
  (forall p, In p L -> F (Place p) /\ forall l, convex_in F (invariant p l)) ->
  agree F s t -> valid L s -> valid L t.
Proof.
  intros H Ha [Hs Hf]. split; intros p Hp; destruct (H p Hp) as [Hl Hi]; rewrite <- (agree_loc _ _ _ _ Ha Hl).
  - apply (convex_frame F _ s t); auto.
  - intros Ht. apply (Hf p Hp), (convex_frame F _ t s); auto using agree_sym.
Qed.

End Footprint.
