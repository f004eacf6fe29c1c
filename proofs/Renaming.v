(** A renaming that keeps offers, updates and invariants keeps all the behaviour.

    [like s s'] says that [s'] is the image of [s]. A generator is one case. Another is to rename
    nothing, and let states differ outside a footprint. *)

From Ttsb Require Export Footprint.

Definition alike (like : relation) (a b : option state) :=
  match a, b with Some s, Some s' => like s s' | None, None => True | _, _ => False end.

Definition rename_label (chan : nat -> nat) l :=
  match l with Internal => Internal | Send c => Send (chan c) | Receive c => Receive (chan c) end.

Definition rename_action (chan : nat -> nat) a :=
  match a with Tau => Tau | Output c => Output (chan c) | Input c => Input (chan c) end.

Fixpoint before (p q : nat) L := match L with [] => False | x :: L => x = p /\ In q L \/ before p q L end.

Lemma before_insert p q x L L' : before p q (L ++ L') -> before p q (L ++ x :: L').
Proof. induction L; simpl; rewrite ?in_app_iff; simpl; tauto. Qed.

Lemma before_middle p q L L' : In p L -> before p q (L ++ q :: L').
Proof. induction L; simpl; rewrite ?in_app_iff; simpl; tauto. Qed.

Lemma existsb_permutation {A} (f : A -> bool) a b : Permutation a b -> existsb f a = existsb f b.
Proof. induction 1; simpl; try congruence. now destruct (f x), (f y). Qed.

(** The same participants in another order, to the same effect. *)
Definition reordered os os' := Permutation os os' /\ forall s, fire os s = fire os' s.

Lemma reordered_refl os : reordered os os.
Proof. easy. Qed.

Lemma reordered_cons o os os' : reordered os os' -> reordered (o :: os) (o :: os').
Proof. intros []; split; auto. intros s; simpl. destruct (update _ _); auto. Qed.

Lemma fire_past o first last s : (forall o' s, In o' first -> fire [o; o'] s = fire [o'; o] s) ->
  fire (o :: first ++ last) s = fire (first ++ o :: last) s.
Proof.
  revert s; induction first as [|o' first IH]; intros s H; [easy|].
  change (fire ([o; o'] ++ first ++ last) s = fire (o' :: first ++ o :: last) s).
  rewrite fire_app, H, <- fire_app by apply in_eq. simpl app. rewrite !(fire_cons o' (_ _ _)).
  destruct (fire [o'] s); auto using in_cons.
Qed.

Section Renaming.
Context {N : network}.

Definition receivers_commute p q := forall c o o' s, broadcast c = true -> owner o = p -> owner o' = q ->
  In (via o) (edges p) -> In (via o') (edges q) -> may_do (via o) (Receive c) -> may_do (via o') (Receive c) ->
  fire [o; o'] s = fire [o'; o] s.

(** [L'] has the processes of [L], and any two that it has the other way round commute. *)
Definition symmetry_order L L' :=
  Permutation L L' /\ forall p q, before p q L -> before q p L' -> receivers_commute p q.

Lemma symmetry_order_refl L : NoDup L -> symmetry_order L L.
Proof.
  split; [easy|]. intros p q H0 H1. exfalso. assert (Hin : forall a b M, before a b M -> In b M).
  { induction M; simpl; tauto. }
  induction H; simpl in *; intuition (subst; eauto).
Qed.

Lemma listeners_reorder s c b L L' os : broadcast c = true -> symmetry_order L L' ->
  listeners s c b L os -> exists os', listeners s c b L' os' /\ reordered os os'.
Proof.
  intros Hb. revert L' os; induction L as [|p L IH]; intros L' os [Hp Ho] H.
  { apply Permutation_nil in Hp as ->. eauto using reordered_refl. }
  destruct (in_split p L' (Permutation_in _ Hp (in_eq _ _))) as (X & Y & ->).
  apply Permutation_cons_app_inv in Hp.
  assert (Hs : symmetry_order L (X ++ Y)) by (split; [easy|]; intros; apply Ho; simpl; auto using before_insert).
  inversion H as [|? ? o rest ? Hc Hl|? ? ? ? Hl]; subst; destruct (IH _ _ Hs Hl) as (os' & Hl' & Hr);
    apply listeners_split in Hl' as (x & y & -> & Hx & Hy); [|eauto using listeners_app, deaf].
  exists (x ++ o :: y). split; [auto using listeners_app, listens|].
  split; [apply Permutation_cons_app, Hr|]. intros u. rewrite <- fire_past; [now apply reordered_cons|].
  intros o' w Hi. destruct (listeners_can _ _ _ _ _ Hx _ Hi) as [Hm' _], Hc as [Hm _].
  assert (Hq : In (owner o') X) by apply Hm'. assert (E : owner o = p) by now destruct Hm as [[|[]] _].
  apply (Ho p (owner o')) with c; auto using before_middle; try (eapply makes_may_do; now eauto).
  - left. split; [easy|]. apply (Permutation_in _ (Permutation_sym Hp)), in_or_app; auto.
  - rewrite <- E. apply Hm.
  - apply Hm'.
Qed.

Variables (like : relation) (proc chan : nat -> nat).

Record symmetry_renaming := {
  like_sym : forall s s', like s s' -> like s' s;
  like_shift : forall s s' t, like s s' -> like (shift s t) (shift s' t);
  proc_twice : forall p, proc (proc p) = p;
  chan_twice : forall c, chan (chan c) = c;
  same_process_priority : forall p, process_priority (proc p) = process_priority p;
  same_channel_priority : forall c, channel_priority (chan c) = channel_priority c;
  same_broadcast : forall c, broadcast (chan c) = broadcast c;
  same_urgent : forall c, urgent (chan c) = urgent c }.

Record twin o o' := {
  twin_owner : owner o' = proc (owner o);
  twin_does : does o' = rename_label chan (does o);
  twin_faulty : faulty o' = faulty o;
  twin_commits : commits o' = commits o;
  twin_update : forall s s', like s s' -> alike like (fire [o] s) (fire [o'] s') }.

(** The image of the process [p] is its partner. *)
Record partnered p := {
  same_kind : forall s s', like s s' -> kind_of (proc p) (loc s' (proc p)) = kind_of p (loc s p);
  same_invariant : forall s s', like s s' ->
    let g := invariant p (loc s p) in let g' := invariant (proc p) (loc s' (proc p)) in
    (satisfies g s -> satisfies g' s') /\ (faults g s -> faults g' s');
  same_offers : forall s s' o, like s s' -> owner o = p -> offered s o -> exists o',
    offered s' o' /\ twin o o' /\ (Forall (holds (clk s)) (needs o) -> Forall (holds (clk s')) (needs o')) }.

Definition symmetry_network L := forall p, In p L -> partnered p /\ partnered (proc p).

(** The renaming takes the list [L] at the interface [I] to [L'] at [I']. *)
Record renames I L I' L' := {
  renames_cells : symmetry_renaming;
  renames_processes : symmetry_network L;
  renames_order : symmetry_order (map proc L) L';
  renames_inputs : forall c, input I' (chan c) <-> input I c;
  renames_outputs : forall c, output I' (chan c) <-> output I c }.

Lemma twins_fire os os' : Forall2 twin os os' -> forall s s', like s s' -> alike like (fire os s) (fire os' s').
Proof.
  induction 1 as [|o o' os os' Ht _ IH]; intros s s' H; [easy|]. rewrite (fire_cons o), (fire_cons o').
  generalize (twin_update _ _ Ht _ _ H). destruct (fire [o] s), (fire [o'] s'); simpl; now auto.
Qed.

Lemma twins_in os os' o : Forall2 twin os os' -> In o os -> exists o', In o' os' /\ twin o o'.
Proof. induction 1 as [|? ? ? ? ? ? IH]; simpl; intros []; subst; eauto. destruct IH as (? & ? & ?); eauto. Qed.

(** The image of a list of participants. Its receivers may come in another order. *)
Definition image os os' := exists twins, Forall2 twin os twins /\ reordered twins os'.
Definition led_image os os' := exists o o' rest rest',
  os = o :: rest /\ os' = o' :: rest' /\ twin o o' /\ image rest rest'.

Lemma led_image_image os os' : led_image os os' -> image os os'.
Proof. intros (o & o' & ? & ? & -> & -> & ? & m & ? & ?). exists (o' :: m). auto using reordered_cons. Qed.

Lemma image_fire os os' s s' : image os os' -> like s s' -> alike like (fire os s) (fire os' s').
Proof. intros (m & ? & _ & <-). now apply twins_fire. Qed.

Lemma image_flags os os' : image os os' ->
  existsb faulty os' = existsb faulty os /\ existsb commits os' = existsb commits os.
Proof.
  intros (m & H & Hp & _). rewrite <- !(existsb_permutation _ _ _ Hp). clear Hp.
  induction H as [|? ? ? ? [] _ []]; simpl; split; congruence.
Qed.

Lemma image_in os os' o : image os os' -> In o os -> exists o', In o' os' /\ twin o o'.
Proof. intros (m & H & Hp & _) Hi. destruct (twins_in _ _ _ H Hi) as (? & ? & ?). eauto using Permutation_in. Qed.

Lemma image_priority os os' : symmetry_renaming -> led_image os os' -> priority os' = priority os.
Proof.
  intros HR Hl. unfold priority. f_equal.
  - destruct Hl as (o & o' & ? & ? & -> & -> & [_ E] & _). simpl. rewrite E.
    destruct (does o); simpl; auto using same_channel_priority.
  - destruct (led_image_image _ _ Hl) as (m & H & Hp & _). clear Hl.
    transitivity (list_max (map (fun o => process_priority (owner o)) m)).
    + clear H. induction Hp; simpl; lia.
    + clear Hp. induction H as [|? ? ? ? [E] _ IH]; simpl; [easy|]. now rewrite E, IH, same_process_priority.
Qed.

Context {I L I' L'} (HR : renames I L I' L').
Let HC := renames_cells _ _ _ _ HR.
Let HP := renames_processes _ _ _ _ HR.

Lemma renamed_list q : In q L' <-> exists p, proc p = q /\ In p L.
Proof.
  rewrite <- in_map_iff. destruct (renames_order _ _ _ _ HR) as [H _].
  split; apply Permutation_in; auto using Permutation_sym.
Qed.

Lemma renamed_in p : In p L -> In (proc p) L'.
Proof. rewrite renamed_list; eauto. Qed.

Lemma proc_injective p q : proc p = proc q -> p = q.
Proof. intros H. now rewrite <- (proc_twice HC p), H, proc_twice. Qed.

Lemma rename_within s s' : like s s' -> within L s -> within L' s'.
Proof. intros Hl H q (p & <- & Hp)%renamed_list. apply (same_invariant _ (proj1 (HP p Hp)) _ _ Hl); auto. Qed.

Lemma rename_valid s s' : like s s' -> valid L s -> valid L' s'.
Proof.
  intros Hl [Hw H]. split; [eauto using rename_within|]. intros q (p & <- & Hp)%renamed_list Hf.
  apply (same_invariant _ (proj2 (HP p Hp)) _ _ (like_sym HC _ _ Hl)) in Hf.
  rewrite (proc_twice HC) in Hf. now apply (H p).
Qed.

Lemma rename_committed s s' : like s s' -> committed L' s' <-> committed L s.
Proof.
  intros Hl. assert (E := fun p Hp => same_kind _ (proj1 (HP p Hp)) _ _ Hl). split.
  - intros (q & (p & <- & Hp)%renamed_list & H). exists p. now rewrite <- E.
  - intros (p & Hp & H). exists (proc p). rewrite E; auto using renamed_in.
Qed.

Lemma rename_own p s s' l o : partnered p -> like s s' -> makes [p] s l o -> exists o',
  twin o o' /\ makes [proc p] s' (rename_label chan l) o' /\
  (can [p] s l o -> can [proc p] s' (rename_label chan l) o').
Proof.
  intros Hp Hl ([->|[]] & Ho & <-). destruct (same_offers _ Hp _ _ _ Hl eq_refl Ho) as (o' & ? & Ht & ?).
  exists o'. destruct (Ht) as [E ?]. unfold can, makes. rewrite E. simpl. tauto.
Qed.

Lemma rename_makes s s' l o : like s s' -> makes L s l o -> exists o',
  twin o o' /\ makes L' s' (rename_label chan l) o' /\ (can L s l o -> can L' s' (rename_label chan l) o').
Proof.
  intros Hl H. assert (Hp : In (owner o) L) by apply H.
  destruct (rename_own (owner o) s s' l o) as (o' & Ht & ? & ?); eauto using makes_in, in_eq; [now apply HP|].
  assert (In (owner o') L') by (rewrite (twin_owner _ _ Ht); now apply renamed_in).
  exists o'. split; [easy|]. split; eauto 6 using makes_in, can_in, in_eq.
Qed.

Lemma rename_can s s' l o : like s s' -> can L s l o -> exists o', twin o o' /\ can L' s' (rename_label chan l) o'.
Proof. intros Hl H. destruct (rename_makes _ _ _ _ Hl (proj1 H)) as (o' & ? & _ & ?). eauto. Qed.

Lemma rename_listeners s s' c b os : like s s' -> broadcast c = true -> listeners s c b L os ->
  exists os', listeners s' (chan c) (option_map proc b) L' os' /\ image os os'.
Proof.
  intros Hl Hb H.
  enough (exists m, listeners s' (chan c) (option_map proc b) (map proc L) m /\ Forall2 twin os m) as (m & Hm & ?).
  { eapply listeners_reorder in Hm as (os' & ? & ?); [|now rewrite same_broadcast|apply HR].
    exists os'; split; [|exists m]; auto. }
  assert (Hs : forall p, option_map proc b <> Some (proc p) <-> b <> Some p).
  { destruct b; simpl; [|easy]. split; [congruence|]. intros Hn [= E%proc_injective]. congruence. }
  generalize HP. revert H. generalize L as M. intros M H.
  induction H as [|p M o os ? Hc _ IH|p M os Hd _ IH]; intros HM; simpl.
  - eauto using nobody.
  - destruct IH as (m & ? & ?); [intros ? ?; auto using in_cons|].
    destruct (rename_own p s s' _ o (proj1 (HM p (in_eq _ _))) Hl (proj1 Hc)) as (o' & ? & _ & ?).
    exists (o' :: m). split; [apply listens; rewrite ?Hs|]; auto.
  - destruct IH as (m & ? & ?); [intros ? ?; auto using in_cons|].
    exists m. split; [apply deaf|]; auto. rewrite Hs. intros Hn o' Hc.
    destruct (rename_own _ s' s _ o' (proj2 (HM p (in_eq _ _))) (like_sym HC _ _ Hl) (proj1 Hc)) as (o & _ & _ & Ho).
    simpl in Ho. rewrite (proc_twice HC), (chan_twice HC) in Ho. apply (Hd Hn o); auto.
Qed.

Lemma rename_joint s s' a os : like s s' -> joint I L s a os ->
  exists os', joint I' L' s' (rename_action chan a) os' /\ image os os' /\ (a = Tau -> led_image os os').
Proof.
  intros Hl H. assert (Hnil : image [] []) by (exists []; auto using reordered_refl).
  assert (Hled : forall o o' rest rest', twin o o' -> image rest rest' ->
    image (o :: rest) (o' :: rest') /\ (a = Tau -> led_image (o :: rest) (o' :: rest'))).
  { intros. assert (led_image (o :: rest) (o' :: rest')) by (red; eauto 9). auto using led_image_image. }
  destruct H as [o Ho|c o r Hb Ho Hr Hn|c o os Hb Hi Ho Hs|c o Hb Hi Ho|c o os Hb Hi Ho Hs
    |c o Hb Hi Ho|c os Hb Hi Hs];
    try destruct (rename_can _ _ _ _ Hl Ho) as (o' & Ht & Ho');
    try (destruct (rename_listeners _ _ _ _ _ Hl Hb Hs) as (os' & Hs' & Him); simpl in Hs');
    try rewrite <- (twin_owner _ _ Ht) in Hs'; try rewrite <- (same_broadcast HC) in Hb;
    rewrite <- ?(renames_inputs _ _ _ _ HR), <- ?(renames_outputs _ _ _ _ HR) in Hi || idtac.
  - exists [o']; auto using internal.
  - destruct (rename_can _ _ _ _ Hl Hr) as (r' & Ht' & Hr'). exists [o'; r']. split; [|now apply Hled, Hled].
    apply binary with (chan c); auto. rewrite (twin_owner _ _ Ht), (twin_owner _ _ Ht'). auto using proc_injective.
  - exists (o' :: os'). split; [apply broadcasts with (chan c)|]; auto.
  - exists [o']. split; [apply binary_output|]; auto.
  - exists (o' :: os'). split; [apply broadcast_output|]; auto.
  - exists [o']. split; [apply binary_input|]; auto.
  - exists os'. split; [apply broadcast_input|]; easy.
Qed.

Lemma rename_ready s s' a os : like s s' -> ready I L s a os ->
  exists os', ready I' L' s' (rename_action chan a) os' /\ image os os' /\ (a = Tau -> led_image os os').
Proof.
  intros Hl [Hj Hc]. destruct (rename_joint _ _ _ _ Hl Hj) as (os' & ? & Hi & ?). exists os'. repeat split; auto.
  rewrite (rename_committed _ _ Hl), (proj2 (image_flags _ _ Hi)). destruct a; now auto.
Qed.

Lemma rename_succeeds s s' os os' u : like s s' -> image os os' -> succeeds L s os u ->
  exists u', succeeds L' s' os' u' /\ like u u'.
Proof.
  intros Hl Hi (Hn & Hf & Hv). generalize (image_fire _ _ _ _ Hi Hl). unfold succeeds.
  rewrite Hf, (proj1 (image_flags _ _ Hi)). destruct (fire os' s'); [eauto 6 using rename_valid|easy].
Qed.

Lemma rename_faults s s' p : like s s' -> In p L ->
  faults (invariant p (loc s p)) s -> faults (invariant (proc p) (loc s' (proc p))) s'.
Proof. intros Hl Hp. apply (same_invariant _ (proj1 (HP p Hp)) _ _ Hl). Qed.

Lemma rename_fails s s' os os' : like s s' -> image os os' -> fails L s os -> fails L' s' os'.
Proof.
  intros Hl Hi. generalize (image_fire _ _ _ _ Hi Hl). unfold fails. rewrite (proj1 (image_flags _ _ Hi)).
  intros Ha [|[E|(u & p & E & ? & ? & ?)]]; auto; rewrite E in Ha; destruct (fire os' s') as [u'|]; auto; try easy.
  right; right. exists u', (proc p). split; [easy|].
  split; [|split]; eauto using rename_within, renamed_in, rename_faults.
Qed.

Lemma rename_suspect s s' os os' p : like s s' -> led_image os os' -> suspect L s os p -> suspect L' s' os' (proc p).
Proof.
  intros Hl Hled H. assert (Hi := led_image_image _ _ Hled). assert (Ha := image_fire _ _ _ _ Hi Hl).
  destruct (image_flags _ _ Hi) as [Ef _], Hled as (o & o' & rest & rest' & -> & -> & Ht & Hr).
  assert (Ho := twin_update _ _ Ht _ _ Hl). revert Ha Ho.
  inversion H as [? x Hx|? ? ? E|? ? x earlier ? m ? E Hp Em Ex|? u ? ? E]; subst; rewrite ?E; intros Ha Ho.
  - destruct (image_in _ _ _ Hi Hx) as (x' & ? & [<-]). apply by_offer; congruence.
  - rewrite <- (twin_owner _ _ Ht). apply by_first; [congruence|now destruct (fire [o'] s')].
  - (* The twins of the receivers, in the order that shows the fault. *)
    destruct Hr as (twins & Htwins & Hp' & _).
    destruct (Permutation_Forall2 Hp Htwins) as (? & Hq & (earlier' & ? & He & Hx & ->)%Forall2_app_inv_l).
    inversion Hx as [|? x' ? last Hx']; subst. rewrite <- (twin_owner _ _ Hx').
    assert (Hm := twins_fire _ _ (Forall2_cons _ _ Ht He) _ _ Hl). rewrite Em in Hm.
    destruct (fire (o' :: earlier') s') as [m'|] eqn:?; [|easy]. apply (twin_update _ _ Hx') in Hm. rewrite Ex in Hm.
    apply by_receiver with earlier' last m'; [congruence|now destruct (fire (o' :: rest') s')|now rewrite <- Hp'|easy|].
    now destruct (fire [x'] m').
  - destruct (fire (o' :: rest') s') as [u'|] eqn:E'; [|easy].
    apply by_invariant with u'; eauto using rename_within, renamed_in, rename_faults; congruence.
Qed.

Lemma rename_hurried s s' : like s s' -> hurried L s -> hurried L' s'.
Proof.
  intros Hl (c & o & Hu & Ho & H). destruct (rename_makes _ _ _ _ Hl Ho) as (o' & [E] & ? & _).
  exists (chan c), o'. rewrite (same_urgent HC), (same_broadcast HC). do 2 (split; [easy|]).
  destruct H as [|(r & Hr & ?)]; auto. destruct (rename_makes _ _ _ _ Hl Hr) as (r' & [E'] & ? & _).
  right. exists r'. rewrite E, E'. auto using proc_injective.
Qed.

End Renaming.

Section Delays.
Context {N : network} {like : relation} {proc chan : nat -> nat} {I I' : interface} {L L' : list nat}.
Hypothesis (forth : renames like proc chan I L I' L') (back : renames like proc chan I' L' I L).

Lemma rename_delay s s' t : like s s' -> delay L s t -> delay L' s' t.
Proof.
  intros Hl (Ht & Hm & Hv). destruct (forth) as [HC HP _ _ _]. split; [easy|].
  split; [|eapply (rename_valid _ _ _ forth), Hv; now apply (like_shift _ _ _ HC)].
  destruct Hm as [|[Hk Hu]]; auto. right. split.
  - intros q (p & <- & Hp)%(renamed_list _ _ _ forth). rewrite (same_kind _ _ _ _ (proj1 (HP p Hp)) _ _ Hl); auto.
  - contradict Hu. eapply (rename_hurried _ _ _ back), Hu. now apply (like_sym _ _ _ HC).
Qed.

End Delays.

(** States that agree on a footprint behave alike. *)
Lemma footprint_renames {N : network} I L F : NoDup L -> footprint L F ->
  renames (agree F) (fun p => p) (fun c => c) I L I L.
Proof.
  intros Hn HF. split; try easy.
  - split; auto using agree_sym, agree_shift.
  - intros p Hp. enough (partnered (agree F) (fun p => p) (fun c => c) p) by easy.
    assert (Hl := places_in _ _ HF p Hp). split; intros s s'.
    + intros Ha. now rewrite (agree_loc _ _ _ _ Ha Hl).
    + intros Ha. rewrite <- (agree_loc _ _ _ _ Ha Hl). eapply convex_frame, Ha. now apply HF.
    + intros o Ha <- Ho. assert (Hm : makes L s (does o) o) by easy. assert (He := makes_edge _ _ _ _ Hm).
      assert (Hi := offers_in _ _ HF _ He). exists o. split; [|split].
      * now apply (makes_frame F L s s' (does o)).
      * split; auto; [now destruct (does o)|]. intros u u' Hu. simpl.
        rewrite (updates_in _ _ HF _ He _ _ (agree_var _ _ _ Hu)).
        destruct (update _ _); simpl; auto using apply_frame.
      * intros. now apply (can_frame F L s s' (does o)).
  - rewrite map_id. now apply symmetry_order_refl.
Qed.
