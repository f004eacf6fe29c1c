(** A formula that speaks of every step of a discrete state. *)

From Ttsb Require Export SortedLists Moves.

Definition no_interface := Build_interface_syntax [] [] [] [].

Definition same_label l l' :=
  match l, l' with
  | Internal, Internal => true | Send c, Send c' | Receive c, Receive c' => Nat.eqb c c' | _, _ => false
  end.

Lemma same_label_eq l l' : same_label l l' = true <-> l = l'.
Proof. destruct l, l'; simpl; rewrite ?Nat.eqb_eq; now intuition congruence. Qed.

Definition doing l := filter (fun m : move => same_label (does m) l).

Lemma in_doing l m ms : In m (doing l ms) <-> In m ms /\ does m = l.
Proof. unfold doing. now rewrite filter_In, same_label_eq. Qed.

Definition is_above (a b : nat * nat) := (fst b <? fst a) || (fst b =? fst a) && (snd b <? snd a).

Lemma is_above_true a b : is_above a b = true <-> above a b.
Proof. unfold is_above. now rewrite orb_true_iff, andb_true_iff, !Nat.ltb_lt, Nat.eqb_eq. Qed.

Section Steps.
Variable n : network_syntax.
Local Hint Extern 0 network => exact (network_meaning n) : typeclass_instances.

Variables (L : list nat) (sd : side) (d : discrete).

Definition kind_in p := location_kind (location_at n p (location_in d p)).
Definition is_committed := existsb (fun p => match kind_in p with Committed => true | _ => false end) L.

Lemma is_committed_true v : is_committed = true <-> committed L (state_at sd d v).
Proof.
  unfold is_committed, committed. rewrite existsb_exists.
  split; intros (p & ? & E); exists p; change (kind_of p _) with (kind_in p) in *; now destruct (kind_in p).
Qed.

Definition needs_of (m : move) := zone_of sd (needs m).

(** For each of the moves, where its guard holds. *)
Definition Every_move ms (f : move -> formula) := Every ms (fun m => Assume (needs_of m) (later (f m))).

Definition listening (sender : option nat) p (receivers : list move) :=
  match sender with
  | Some q => if Nat.eqb q p then [] else filter (fun m : move => Nat.eqb (owner m) p) receivers
  | None => filter (fun m : move => Nat.eqb (owner m) p) receivers
  end.

(** For each choice of the receivers of a broadcast among the processes [others]. *)
Fixpoint Every_reception receivers sender others (f : list move -> formula) :=
  match others with
  | [] => f []
  | p :: others =>
    let own := listening sender p receivers in
    All [Every_move own (fun m => Every_reception receivers sender others (fun ms => f (m :: ms)));
         fold_right (fun m => Unless (needs_of m)) (later (Every_reception receivers sender others f)) own]
  end.

(** The steps whose first participant is [m], but for those of a broadcast input. *)
Definition Every_led_by i all (m : move) (f : action -> list move -> formula) :=
  match does m with
  | Internal => f Tau [m]
  | Send c =>
    let is_output := is_in c (interface_outputs i) in
    if is_broadcast (channel_at n c) then
      Every_reception (doing (Receive c) all) (Some (owner m)) L (fun ms =>
        f (if is_output then Output c else Tau) (m :: ms))
    else
      All [Every_move (doing (Receive c) all) (fun m' =>
             if Nat.eqb (owner m) (owner m') then All [] else f Tau [m; m']);
           if is_output then f (Output c) [m] else All []]
  | Receive c =>
    if is_in c (interface_inputs i) && negb (is_broadcast (channel_at n c)) then f (Input c) [m] else All []
  end.

Definition Every_joint i all f :=
  All [Every_move all (fun m => Every_led_by i all m f);
       Every (interface_inputs i) (fun c =>
         if is_broadcast (channel_at n c) then Every_reception (doing (Receive c) all) None L (f (Input c))
         else All [])].

(** [all] is to be the moves of [d]. *)
Definition Every_step i all (f : action -> list move -> formula) :=
  let must_commit := is_committed in
  Every_joint i all (fun a ms =>
    match a with Tau => if must_commit && negb (existsb commits (offers ms)) then All [] else f a ms | _ => f a ms end).

Definition Unblocked all (ms : list move) :=
  let own := priority (offers ms) in
  Every_step no_interface all (fun _ other =>
    if is_above (priority (offers other)) own then Never_succeeds sd (successor_of n L d other) else All []).

(** * What these say *)

Variable v : valuation.
Let s := state_at sd d v.
Let all := moves n L d.

Lemma every_move_true ms f : is_true v (Every_move ms f) <->
  forall m, In m ms -> inside v (needs_of m) -> is_true v (f m).
Proof. apply every_true. Qed.

Lemma can_move l m : In m all -> can L s l m <-> does m = l /\ inside v (needs_of m).
Proof.
  intros H. unfold can, needs_of, s. rewrite makes_moves, (zone_of_holds sd d).
  split; [now intros [(? & _ & _ & ?) ?]|].
  intros []; eauto.
Qed.

Lemma can_is_move l o : can L s l o -> exists m, In m all /\ offer_made m = o.
Proof. intros [(m & ? & ? & _)%makes_moves _]. eauto. Qed.

Lemma can_listen c sender p m : In p L -> In m all ->
  sender <> Some p /\ can [p] s (Receive c) m <->
    In m (listening sender p (doing (Receive c) all)) /\ inside v (needs_of m).
Proof.
  intros Hp Hm. assert (E : can [p] s (Receive c) m <-> owner m = p /\ can L s (Receive c) m).
  { split; [intros H; assert (E := can_own _ _ _ _ H)|intros [E H]]; subst p; eauto using can_in, in_eq. }
  rewrite E, can_move by easy. unfold listening.
  destruct sender as [q|]; [destruct (Nat.eqb_spec q p)|]; rewrite ?filter_In, ?in_doing, ?Nat.eqb_eq; simpl;
    now intuition congruence.
Qed.

Lemma listening_incl sender p c : incl (listening sender p (doing (Receive c) all)) all.
Proof.
  intros m. destruct sender as [q|]; simpl; [destruct (Nat.eqb q p); [easy|]|]; now intros [?%in_doing _]%filter_In.
Qed.

Lemma unless_any_true f ms : is_true v (fold_right (fun m => Unless (needs_of m)) f ms) <->
  (Forall (fun m => ~ inside v (needs_of m)) ms -> is_true v f).
Proof. induction ms; simpl; [intuition|]. rewrite unless_true, Forall_cons_iff. tauto. Qed.

Lemma every_reception_true c sender others : incl others L -> forall f,
  is_true v (Every_reception (doing (Receive c) all) sender others f) <->
  forall ms, incl ms all -> listeners s c sender others (offers ms) -> is_true v (f ms).
Proof.
  induction others as [|p others IH].
  - intros _ f. split; [intros ? [] _ H; now inversion H|intros H; apply H; now try constructor].
  - intros [Hp Ho]%incl_cons_inv f. specialize (IH Ho). cbn [Every_reception is_true fold_right].
    rewrite every_move_true, unless_any_true, Forall_forall. cbn [is_true]. unfold once. setoid_rewrite IH. split.
    + intros (Hl & Hd & _) ms Hi H. inversion H as [|? ? o os Hs Hc Hr|? ? ? Hn]; subst.
      * destruct ms as [|m ms]; [easy|]. match goal with E : _ = offers _ |- _ => injection E as -> -> end.
        apply incl_cons_inv in Hi as [Hm Hi]. apply Hl; auto; now apply (can_listen c sender p m).
      * apply Hd; auto. intros m Hm ?.
        destruct (proj2 (can_listen c sender p m Hp (listening_incl _ _ _ _ Hm))); auto. eapply Hn; eauto.
    + intros H. repeat split.
      * intros m Hm ? ms ? ?. assert (Ha := listening_incl _ _ _ _ Hm).
        destruct (proj2 (can_listen c sender p m Hp Ha)); auto. apply H; [now apply incl_cons|now apply listens].
      * intros Hn ms ? ?. apply H, deaf; auto. intros Hs o Hc. destruct (can_is_move (Receive c) o) as (m & Hm & <-).
        { eapply can_in; eauto. now rewrite (can_own _ _ _ _ Hc). }
        apply (Hn m); now apply (can_listen c sender p m).
Qed.

Lemma every_joint_sound i f : is_true v (Every_joint i all f) ->
  forall a ms, incl ms all -> joint (interface_meaning i) L s a (offers ms) -> is_true v (f a ms).
Proof.
  intros (Hm & Hb & _) a ms Hi H. rewrite every_move_true in Hm. rewrite every_true in Hb.
  assert (led : forall l m, In m all -> can L s l m -> does m = l /\ is_true v (Every_led_by i all m f)).
  { intros l m ? []%can_move; auto. }
  unfold Every_led_by in led. remember (offers ms) as os eqn:E.
  destruct H as [o Hc|c o o' B Hc Hc' Hd|c o os B Ho Hc Hl|c o B Ho Hc|c o os B Ho Hc Hl|c o B Ho Hc|c os B Ho Hl];
    try change (is_broadcast (channel_at n c) = true) in B; try change (is_broadcast (channel_at n c) = false) in B.
  7: { specialize (Hb c Ho). rewrite B, every_reception_true in Hb by easy. subst; auto. }
  all: destruct ms as [|m ms]; [easy|]; injection E as -> E; apply incl_cons_inv in Hi as [Hin Hi];
    destruct (led _ m Hin Hc) as [El H]; rewrite El, ?B in H; try (simpl in Ho; rewrite <- is_in_true in Ho).
  - now destruct ms.
  - destruct ms as [|m' []]; try easy. injection E as ->. destruct H as [H _]. rewrite every_move_true in H.
    assert (In m' all) by auto using in_eq. apply can_move in Hc' as []; [|easy]. specialize (H m').
    apply Nat.eqb_neq in Hd. rewrite Hd, in_doing in H. auto.
  - apply not_true_is_false in Ho. rewrite Ho, every_reception_true in H by easy. subst; auto.
  - rewrite Ho in H. destruct ms; [apply H|easy].
  - rewrite Ho, every_reception_true in H by easy. subst; auto.
  - rewrite Ho in H. now destruct ms.
Qed.

Lemma every_joint_complete i f :
  (forall a ms, incl ms all -> joint (interface_meaning i) L s a (offers ms) -> is_true v (f a ms)) ->
  is_true v (Every_joint i all f).
Proof.
  intros H. split; [|split; [|easy]].
  - apply every_move_true. intros m Hm Hn. assert (Hc : can L s (does m) m) by now apply can_move.
    assert (incl [m] all) by now apply incl_cons. unfold Every_led_by. destruct (does m) as [|c|c].
    + now apply H, internal.
    + assert (Ho := is_in_true c (interface_outputs i)). destruct (is_broadcast _) eqn:B.
      * apply every_reception_true; [easy|]. intros ms ? ?. apply H; [now apply incl_cons|].
        destruct (is_in _ _); [apply broadcast_output|apply broadcasts with c]; auto; simpl; now rewrite <- Ho.
      * split; [|split; [|easy]].
        -- apply every_move_true. intros m' []%in_doing ?. destruct (Nat.eqb_spec (owner m) (owner m')); [easy|].
           apply H; [now repeat apply incl_cons|]. apply binary with c; auto. now apply can_move.
        -- destruct (is_in _ _); [|easy]. apply H, binary_output; auto. now apply Ho.
    + destruct (is_in _ _) eqn:Hi, (is_broadcast _) eqn:B; try easy. apply H, binary_input; auto.
      now apply is_in_true.
  - apply every_true. intros c ?. destruct (is_broadcast _) eqn:B; [|easy]. apply every_reception_true; [easy|].
    intros ms ? ?. now apply H, broadcast_input.
Qed.

Theorem every_step_true i f : is_true v (Every_step i all f) <->
  forall a ms, incl ms all -> ready (interface_meaning i) L s a (offers ms) -> is_true v (f a ms).
Proof.
  assert (C := is_committed_true v). fold s in C. split.
  - intros H a ms Hi [Hj Hc]. apply (every_joint_sound _ _ H _ _ Hi) in Hj. destruct a; auto.
    destruct is_committed; [rewrite Hc in Hj|]; tauto.
  - intros H. apply every_joint_complete. intros [] ms Hi Hj; try now apply H.
    destruct (_ && _) eqn:E; [easy|]. apply H; [easy|split; [easy|]]. intros _ Hc%C.
    rewrite Hc in E. now apply negb_false_iff.
Qed.

Lemma ready_moves I a os : ready I L s a os -> exists ms, incl ms all /\ os = offers ms.
Proof.
  intros [H _]. generalize (joint_can _ _ _ _ _ H). clear H. induction os as [|o os IH]; intros H; [now exists []|].
  destruct IH as (ms & ? & ->); auto with datatypes. destruct (can_is_move _ _ (H o (in_eq _ _))) as (m & ? & <-).
  exists (m :: ms). now split; [apply incl_cons|].
Qed.

Theorem every_closed_step_true f : is_true v (Every_step no_interface all (fun _ => f)) <->
  forall ms, incl ms all -> ready closed L s Tau (offers ms) -> is_true v (f ms).
Proof.
  rewrite every_step_true. split; [intros H; apply H|]. intros H a ms Hi Hr. apply (H _ Hi).
  replace a with Tau in Hr; [easy|]. now destruct Hr as [[] _].
Qed.

Theorem unblocked_true ms : is_true v (Unblocked all ms) <-> unblocked L s (priority (offers ms)).
Proof.
  unfold Unblocked. rewrite every_closed_step_true. split.
  - intros H os s' [Hr Hs] Ha%is_above_true. destruct (ready_moves _ _ _ Hr) as (other & Hi & ->).
    specialize (H _ Hi Hr). rewrite Ha, never_succeeds_true in H by easy. now apply (H s').
  - intros H other Hi Hr. destruct (is_above _ _) eqn:E; [|easy]. apply never_succeeds_true; [easy|].
    intros u ?. now apply (H (offers other) u), is_above_true.
Qed.

End Steps.
