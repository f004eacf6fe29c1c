(** States, views, offers and delays restrict to a set of members, and so do the participants of a step. *)

From Ttsb Require Export Members.
Local Open Scope nat_scope.

Section Restriction.
Context {P : pattern} {T : terms}.

(** * Processes and moves *)

Lemma in_copies n q p : In p (copies n q) <->
  base p = q /\ kept (everyone n) p /\ is_template q = match p with Shared _ => false | _ => true end.
Proof.
  unfold copies. destruct (is_template q); [rewrite in_map_iff|simpl]; split.
  - intros (i & <- & ?). now rewrite kept_own.
  - destruct p; [easy|]. rewrite kept_own. intros (<- & ? & _). eauto.
  - intros [<-|[]]. auto using kept_shared.
  - destruct p; [|easy]. intros [<- _]. auto.
Qed.

Lemma in_roster n p : In p (roster n) <-> In (base p) listed /\ In p (copies n (base p)).
Proof.
  unfold roster. rewrite in_flat_map. split; [|eauto]. intros (q & ? & H).
  now destruct (proj1 (in_copies _ _ _) H) as [-> _].
Qed.

Lemma in_processes n p : In (code p) (processes n) <-> In p (roster n).
Proof. split; [now intros (? & ->%code_injective & ?)%in_map_iff|apply in_map]. Qed.

Lemma roster_restricts N M : part N M -> map (rename M) (filter (is_kept M) (roster N)) = roster (length M).
Proof.
  intros H. unfold roster. induction listed as [|q L IH]; [easy|]. simpl. rewrite filter_app, map_app, IH. f_equal.
  unfold copies. destruct (is_template q); [|easy].
  rewrite filter_map, (filter_ext _ (among M)), part_filter, <- (positions _ _ H), !map_map; auto.
  intros. apply andb_true_r.
Qed.

Lemma roster_renamed N M p : part N M -> In p (roster N) -> kept M p -> In (rename M p) (roster (length M)).
Proof. intros H ? ?. rewrite <- (roster_restricts _ _ H). apply in_map, filter_In. now destruct (kept_spec M p). Qed.

Lemma roster_onto N M p' :
  part N M -> In p' (roster (length M)) -> exists p, p' = rename M p /\ In p (roster N) /\ kept M p.
Proof.
  intros H. rewrite <- (roster_restricts _ _ H). intros (p & <- & []%filter_In)%in_map_iff. exists p.
  now destruct (kept_spec M p).
Qed.

Lemma in_selections n j l : In l (selections n j) <-> length l = j /\ incl l (everyone n).
Proof.
  revert l. induction j as [|j IH]; intros l; simpl; [destruct l; intuition easy|]. rewrite in_flat_map. split.
  - intros (i & ? & (l' & <- & [<- ?]%IH)%in_map_iff). auto using incl_cons.
  - destruct l as [|i l]; [easy|]. intros [[= ?] []%incl_cons_inv]. exists i. split; [easy|]. now apply in_map, IH.
Qed.

Lemma in_moves n p m : In m (moves n p) <->
  who m = p /\ In (rule m) (schemas (base p)) /\ length (chosen m) = selects (rule m) /\ incl (chosen m) (everyone n).
Proof.
  unfold moves. rewrite in_flat_map. split; [now intros (e & ? & (l & <- & ?%in_selections)%in_map_iff)|].
  destruct m as [q e l]. simpl. intros (-> & ? & ?%in_selections). eauto using in_map.
Qed.

Lemma move_rule n m : is_move n m -> In (base (who m)) listed /\ In (rule m) (schemas (base (who m))).
Proof. now intros [?%in_roster ?%in_moves]. Qed.

Lemma move_named n m : is_move n m -> incl (named m) (everyone n).
Proof. intros [[_ ?%in_copies]%in_roster ?%in_moves]. now apply incl_app. Qed.

Lemma move_template n m i q : is_move n m -> who m = Own i q -> is_template q = true.
Proof. intros [[_ H%in_copies]%in_roster _] E. now rewrite E in H. Qed.

Lemma move_cost n m : is_move n m ->
  length (named m) + guard_cost (rule m) + update_cost (rule m) = cost (base (who m)) (rule m).
Proof.
  intros [[_ (_ & _ & E)%in_copies]%in_roster (_ & _ & E' & _)%in_moves]. unfold cost, named.
  rewrite app_length, E, E'. now destruct (who m).
Qed.

Lemma move_renamed N M m : part N M -> is_move N m -> incl (named m) M -> is_move (length M) (rename_move M m).
Proof.
  intros H [? ?%in_moves] []%incl_app_inv. split; [now apply (roster_renamed N)|]. apply in_moves. simpl.
  rewrite base_rename, map_length. intuition eauto using positions_into.
Qed.

Lemma move_onto N M m' : part N M -> is_move (length M) m' ->
  exists m, m' = rename_move M m /\ is_move N m /\ incl (named m) M.
Proof.
  destruct m' as [p' e l']. intros H [(p & E & ? & ?)%(roster_onto N) (_ & He & El & Hl)%in_moves]; [|easy]. simpl in *.
  destruct (positions_onto _ _ _ H Hl) as (l & -> & ?). subst. rewrite base_rename, map_length in *.
  exists (Build_move p e l). split; [easy|]. split; [split; [easy|apply in_moves]|now apply incl_app].
  simpl. eauto 6 using incl_tran, part_incl.
Qed.

(** * Offers *)

Notation makes_at n := (@makes (instance n) (processes n)).
Notation can_at n := (@can (instance n) (processes n)).

Lemma offer_owner n s m : owner (offer_at n s m) = who m /\ via (offer_at n s m) = edge_at n m.
Proof. unfold offer_at, offer_of. destruct (guard _ _) as [[]|]; [destruct (sync _ _)|]; easy. Qed.

Lemma makes_move n s l o : makes_at n s l o -> exists m, is_move n m /\ o = offer_at n s m.
Proof.
  intros ((p & Ep & Hp)%in_map_iff & (He & _ & Ho) & _). rewrite <- Ep in *. simpl in He. rewrite decode_code in He.
  apply in_map_iff in He as (m & Em & Hm). destruct (proj1 (in_moves _ _ _) Hm) as [<- _].
  exists m. split; [easy|]. unfold offer_at. now rewrite Em, Ho.
Qed.

Lemma makes_spec n s l m : is_move n m -> makes_at n s l (offer_at n s m) <->
  from (rule m) = loc s (who m) /\ guard (edge_at n m) (var s) <> None /\ does (offer_at n s m) = l.
Proof.
  intros [Hp Hm]. unfold makes, offered. destruct (offer_owner n s m) as [-> ->]. rewrite in_processes.
  assert (In (edge_at n m) (@edges (instance n) (who m))) by (simpl; rewrite decode_code; now apply in_map).
  enough (@offer_of (instance n) (who m) (edge_at n m) (var s) = Some (offer_at n s m) <->
    guard (edge_at n m) (var s) <> None)
    by (simpl source; tauto).
  unfold offer_at, offer_of. destruct (guard _ _) as [[]|]; [destruct (sync _ _)|]; easy.
Qed.

Lemma offer_sync n s m l : does (offer_at n s m) = l -> l <> Internal -> sync (edge_at n m) (var s) = Some l.
Proof. unfold offer_at, offer_of. destruct (guard _ _) as [[]|]; [destruct (sync _ _)|]; simpl; congruence. Qed.

Lemma offer_may (f : nat -> label) n s m c : is_move n m -> does (offer_at n s m) = f c -> f c <> Internal ->
  may_use f (base (who m)) (rule m) (base (decode c)).
Proof.
  intros []%move_rule E ?. apply offer_sync in E; [|easy]. do 2 (split; [easy|]). now exists n, (named m), (var s), c.
Qed.

Lemma joint_moves I n s a os : @joint (instance n) I (processes n) s a os ->
  exists ms, Forall (is_move n) ms /\ os = map (offer_at n s) ms.
Proof.
  intros H. generalize (joint_can _ _ _ _ _ H). clear H. induction os as [|o os IH]; intros H; [now exists []|].
  destruct IH as (ms & ? & ->); auto using in_cons.
  destruct (H o (in_eq _ _)) as [(m & ? & ->)%makes_move _]. exists (m :: ms). auto.
Qed.

(** * States and views *)

Lemma pointee_identity i : pointee (identity i) = [i].
Proof. unfold pointee, identity. destruct (Z.ltb_spec (first + Z.of_nat i) first); [lia|]. f_equal. lia. Qed.

Lemma pointee_cases z : (z < first)%Z /\ pointee z = [] \/ exists i, z = identity i.
Proof.
  unfold pointee, identity. destruct (Z.ltb_spec z first); [auto|right]. exists (Z.to_nat (z - first)). lia.
Qed.

Lemma renumber_identity M i : renumber M (identity i) = identity (position M i).
Proof. unfold renumber. now rewrite pointee_identity. Qed.

Lemma targets_spec a M : incl (targets a) M <-> forall x, In x holders -> incl (pointee (a (Shared x))) M.
Proof.
  unfold targets. split; [intros H x ? i ?; apply H, in_flat_map; eauto|]. intros H i (x & ? & ?)%in_flat_map.
  now apply (H x).
Qed.

Lemma targets_length a : length (targets a) <= length holders.
Proof.
  unfold targets. induction holders; simpl; [easy|]. rewrite app_length. unfold pointee at 1.
  destruct (_ <? _)%Z; simpl; lia.
Qed.

Lemma renumber_equal M y z : incl (pointee y) M -> incl (pointee z) M -> (renumber M y =? renumber M z)%Z = (y =? z)%Z.
Proof.
  unfold renumber. destruct (pointee_cases y) as [[? ->]|[i ->]], (pointee_cases z) as [[? ->]|[j ->]];
    rewrite ?pointee_identity; unfold identity; try (intros; apply eq_true_iff_eq; rewrite !Z.eqb_eq; lia).
  intros [Hi _]%incl_cons_inv [Hj _]%incl_cons_inv. generalize (position_injective M i j Hi Hj).
  intros. apply eq_true_iff_eq. rewrite !Z.eqb_eq. destruct (Nat.eq_dec i j); [subst|]; lia.
Qed.

Section State.
Context {N M s r} (H : restricts N M s r).

Lemma inside_restricts t i : In i M -> inside t r (position M i) = inside t s i.
Proof.
  intros Hi. apply (kept_own M i (watched t)) in Hi. unfold inside.
  now rewrite <- (same_locations _ _ _ _ H _ Hi), <- (same_data _ _ _ _ H _ Hi).
Qed.

Lemma number_restricts t side : number t side r (everyone (length M)) = number t side s M.
Proof.
  unfold number. rewrite <- (positions N), filter_map, map_length by apply H. f_equal.
  apply filter_ext_in. now intros i ->%(inside_restricts t).
Qed.

Lemma class_restricts z : incl (pointee z) M -> class r (renumber M z) = class s z.
Proof.
  intros Hz. unfold class. generalize (same_pointers _ _ _ _ H) (proj1 (targets_spec _ _) (has_targets _ _ _ _ H)).
  induction holders as [|x l IH]; intros E Hin; simpl; [easy|].
  rewrite E, renumber_equal, IH; auto using in_eq, in_cons.
Qed.

Lemma targets_restricts : incl (targets (var r)) (everyone (length M)).
Proof.
  apply targets_spec. intros x Hx. generalize (proj1 (targets_spec _ _) (has_targets _ _ _ _ H) x Hx).
  rewrite (same_pointers _ _ _ _ H x Hx). destruct (pointee_cases (var s (Shared x))) as [[_ E]|[i ->]].
  - unfold renumber. now rewrite !E.
  - rewrite renumber_identity, !pointee_identity. apply (positions_into N M [i]), H.
Qed.

Lemma shared_part_restricts : witnessed N M s -> shared_part_of (length M) r = shared_part_of N s.
Proof.
  intros Hw. unfold shared_part_of. f_equal; [apply functional_extensionality; intros x..|].
  - cbv zeta. destruct (tally_of x) eqn:E; [easy|]. destruct (among_spec holders x) as [Hx|Hx]; simpl.
    + rewrite (same_pointers _ _ _ _ H x Hx), class_restricts by (apply targets_spec; [apply H|easy]).
      destruct (pointee_cases (var s (Shared x))) as [[_ Ep]|[i ->]]; [unfold renumber; now rewrite Ep|].
      rewrite renumber_identity. now rewrite !(proj2 (Z.leb_le _ _)) by (unfold identity; lia).
    + now apply (same_data _ _ _ _ H (Shared x) (kept_shared _ _)).
  - apply (same_locations _ _ _ _ H (Shared x)), kept_shared.
  - apply map_ext_in. intros t Ht. rewrite <- !Hw by easy. unfold capped. now rewrite !number_restricts.
Qed.

(** The views of s|M are views of [s]. *)
Lemma view_restricts K : witnessed N M s -> incl K M -> view_of (length M) r (map (position M) K) = view_of N s K.
Proof.
  intros Hw HK. unfold view_of. f_equal; [now apply shared_part_restricts| |].
  - apply functional_extensionality. intros x. apply (same_clocks _ _ _ _ H (Shared x)), kept_shared.
  - rewrite map_map. apply map_ext_in. intros i Hi%HK. unfold member_part_of.
    f_equal; try (apply functional_extensionality; intros x; apply (kept_own M i x) in Hi).
    + now apply (same_data _ _ _ _ H _ Hi).
    + apply (same_locations _ _ _ _ H _ Hi).
    + rewrite <- renumber_identity. apply class_restricts. rewrite pointee_identity. now intros ? [<-|[]].
    + apply (same_clocks _ _ _ _ H _ Hi).
Qed.

Lemma shift_restricts t : restricts N M (shift s t) (shift r t).
Proof. split; try apply H. intros c Hc. simpl. now rewrite (same_clocks _ _ _ _ H). Qed.

Lemma kind_restricts p : kept M p ->
  @kind_of (instance (length M)) (rename M p) (loc r (rename M p)) = @kind_of (instance N) p (loc s p).
Proof. intros Hp. simpl. now rewrite !decode_code, base_rename, (same_locations _ _ _ _ H). Qed.

Lemma committed_restricts :
  @committed (instance (length M)) (processes (length M)) r -> @committed (instance N) (processes N) s.
Proof.
  intros (? & (? & <- & Hp)%in_map_iff & E). apply (roster_onto N) in Hp as (p & -> & ? & ?); [|apply H].
  exists p. now rewrite in_processes, <- kind_restricts.
Qed.

End State.

Hypothesis U : family_uniform.

(** s|M. *)
Definition restrict M s :=
  let origin p := match decode p with Shared x => Shared x | Own j x => Own (nth j M 0) x end in {|
  loc p := loc s (origin p);
  clk p := clk s (origin p);
  var p := match decode p with
    | Own _ _ => var s (origin p)
    | Shared x => match tally_of x with
      | Some t => Z.of_nat (number t true s M)
      | None => if among holders x then renumber M (var s p) else var s p
      end
    end |}.

Lemma restrict_reduces N M s : part N M -> tied N s -> incl (targets (var s)) M -> witnessed N M s ->
  reduces N M s (restrict M s).
Proof.
  intros HM Ht Hp Hw. assert (H : restricts N M s (restrict M s)).
  { split; auto; try (intros [x|i x]; simpl; rewrite decode_code, ?kept_own; intros; now rewrite ?nth_position).
    - intros [x|i x]; simpl; rewrite decode_code, ?kept_own; [|intros; now rewrite nth_position].
      intros _ [? ->]. now destruct (among_spec holders x).
    - intros x Hx. simpl. rewrite decode_code, (holder_no_counter U x Hx). now destruct (among_spec holders x).
    - intros x t E. simpl. rewrite decode_code, E, (Ht x t E). destruct (part_rest _ _ HM) as (D & HD & _).
      generalize (Permutation_length HD). unfold number. fold (count (fun i => eqb (inside t s i) true) (everyone N)).
      rewrite (count_permuted _ _ _ HD). unfold count, everyone. rewrite filter_app, !app_length, seq_length.
      enough (forall f, length (filter f D) <= length D) as Hf
        by (specialize (Hf (fun i => eqb (inside t s i) true)); lia).
      clear. intros f. induction D; simpl; [|destruct (f _); simpl]; lia. }
  split; auto. intros x t E. rewrite (number_restricts H). simpl. now rewrite decode_code, E.
Qed.

(** * Invariants *)

Lemma invariant_restricts {N M s r} p : restricts N M s r -> In p (roster N) -> kept M p ->
  let g := @invariant (instance N) p (loc s p) in
  let g' := @invariant (instance (length M)) (rename M p) (loc r (rename M p)) in
  (satisfies g' r <-> satisfies g s) /\ (faults g' r <-> faults g s).
Proof.
  intros H Hp Hk. generalize (invariant_uniform U _ _ _ _ p (loc s p) H Hp Hk). simpl.
  rewrite !decode_code, base_rename, (same_locations _ _ _ _ H) by easy. unfold same_convex, satisfies, faults.
  destruct (invariant_at _ _ N _ _) as [[ks f]|], (invariant_at _ _ (length M) _ _) as [[ks' f']|]; try easy.
  - intros (-> & ? & ?). split; split; try (intros (? & ? & [= <- <-] & ?)); try (intros (? & [= <- ->])); eauto.
  - intros _. split; split; try (now intros (? & ? & ? & _)); now intros [].
Qed.

Lemma within_restricts {N M s r} : restricts N M s r ->
  @within (instance N) (processes N) s -> @within (instance (length M)) (processes (length M)) r.
Proof.
  intros H Hs ? (? & <- & (p & -> & Hp & Hk)%(roster_onto N))%in_map_iff; [|apply H].
  now apply (invariant_restricts p H Hp Hk), Hs, in_processes.
Qed.

Lemma valid_restricts {N M s r} : restricts N M s r ->
  @valid (instance N) (processes N) s -> @valid (instance (length M)) (processes (length M)) r.
Proof.
  intros H [Hw Hs]. split; [now apply (within_restricts H)|].
  intros ? (? & <- & (p & -> & Hp & Hk)%(roster_onto N))%in_map_iff; [intros Hf|apply H].
  apply (Hs p); [now apply in_processes|now apply (invariant_restricts p H Hp Hk)].
Qed.

(** * G(n) *)

Lemma G_restricts {views N M s r} : G k views N s -> reduces N M s r -> k <= length M -> G k views (length M) r.
Proof.
  intros HG [H Hw _ Ht] Hk. assert (HM := is_part _ _ _ _ H).
  split; [easy|apply (valid_restricts H), HG|apply (targets_restricts H)|].
  intros K Hd (J & -> & HJ)%(positions_onto N) El; [|easy]. rewrite (view_restricts H), map_length in *; auto.
  apply HG; eauto using NoDup_map_inv, incl_tran, part_incl. apply part_length in HM. lia.
Qed.

Lemma G_extends views N s : 1 <= k -> tied N s ->
  (forall K, length K <= k -> incl K (everyone N) -> exists M r,
    incl K M /\ k <= length M /\ restricts N M s r /\ witnessed N M s /\ G k views (length M) r) -> G k views N s.
Proof.
  intros Hk Ht Hall. split; [easy| | |].
  - enough (H : forall p, In p (processes N) -> let g :=
      @invariant (instance N) p (loc s p) in satisfies g s /\ ~ faults g s)
      by (split; intros p; apply H).
    intros ? (p & <- & Hp)%in_map_iff. destruct (Hall (member p)) as (M & r & HK & _ & H & _ & [_ [Hw Hf] _ _]).
    + destruct p; simpl; lia.
    + now apply in_roster in Hp as [_ ?%in_copies].
    + cbv zeta. destruct (invariant_restricts p H Hp HK) as [<- <-].
      split; [apply Hw|apply Hf]; apply in_processes, (roster_renamed N); auto; apply H.
  - destruct (Hall []) as (M & r & _ & _ & [] & _); [simpl; lia|easy|]. eauto using incl_tran, part_incl.
  - intros K Hd Hi El. destruct (Hall K) as (M & r & HK & ? & H & Hw & HG); [lia|easy|].
    assert (HM := is_part _ _ _ _ H). rewrite <- (view_restricts H) by easy.
    apply HG; eauto using positions_distinct, positions_into. rewrite map_length. apply part_length in HM. lia.
Qed.

(** The witnesses of all tallies in [s]. They serve in each state that differs only in the members of [B]. *)
Lemma keeping_tallies N B s : keeping N caps (fun M => incl B M ->
  forall s', (forall t i, ~ In i B -> inside t s' i = inside t s i) -> witnessed N M s').
Proof.
  pose (one t side := keeping_witnesses N (cap t side) B (fun i => eqb (inside t s i) side)).
  apply (keeping_weaken (keeping_each N _ _ tallies (fun t _ => keeping_and (one t true) (one t false)))); [easy|].
  intros M _ H HB s' E t [] Ht; apply (H t Ht); auto; intros; now rewrite E.
Qed.

(** The holders' targets and the witnesses. *)
Lemma keeping_state N s : tied N s -> incl (targets (var s)) (everyone N) ->
  keeping N (length holders + caps) (fun M => reduces N M s (restrict M s)).
Proof.
  intros Ht Hp. apply (keeping_weaken (keeping_and (keeping_these Hp) (keeping_tallies N [] s))).
  - generalize (targets_length (var s)). lia.
  - intros M ? [? Hw]. apply restrict_reduces; auto using incl_nil_l.
Qed.

(** * One offer *)

(** What [guard_uniform] says of the offer of [m]. *)
Record same_offer N M s r m (o := offer_at N s m) (o' := offer_at (length M) r (rename_move M m)) := {
  offer_named : incl (named m) M;
  offer_does : does o' = rename_label (rename_code M) (does o);
  offer_faulty : faulty o' = faulty o;
  offer_commits : commits o' = commits o;
  offer_forth : forall l, can_at N s l o -> can_at (length M) r (rename_label (rename_code M) l) o';
  offer_back : forall l, makes_at (length M) r l o' -> makes_at N s (does o) o /\
    (guard_cost (rule m) = 0 -> Forall (holds (clk r)) (needs o') -> Forall (holds (clk s)) (needs o)) }.

Lemma keeping_offer N m s : is_move N m -> keeping N (guard_cost (rule m)) (fun M =>
  forall r, reduces N M s r -> incl (named m) M -> same_offer N M s r m).
Proof.
  intros Hm. apply (keeping_weaken (guard_uniform U N m s Hm)); [easy|]. intros M HM H r Hr Hn.
  destruct (H r Hr Hn) as [Hg Hs]. clear H. assert (Hm' := move_renamed _ _ _ HM Hm Hn).
  assert (El := same_locations _ _ _ _ Hr (who m) (proj1 (incl_app_inv _ _ Hn))).
  split; [easy|..]; intros *; unfold can; rewrite ?makes_spec by easy; cbn [who rule rename_move]; rewrite ?El;
    unfold offer_at, offer_of; rewrite Hs; revert Hg; unfold same_convex;
      cbn [kind_of instance source edge_at who rule rename_move];
    rewrite !decode_code, base_rename;
    destruct (guard (edge_at N m) _) as [[]|], (guard (edge_at (length M) _) _) as [[]|], (sync (edge_at N m) _);
    try easy; simpl; intuition (subst; easy).
Qed.

Lemma channel_kept {N M s r} m c : restricts N M s r -> is_move N m -> incl (named m) M ->
  does (offer_at N s m) = Send c \/ does (offer_at N s m) = Receive c -> kept M (decode c).
Proof.
  intros H Hm Hn E. eapply incl_tran; [apply (channel_local U N m (var s) c Hm)|apply incl_app; [easy|apply H]].
  destruct E as [E|E]; apply offer_sync in E; auto; easy.
Qed.

Lemma channel_base M c : base (decode (rename_code M c)) = base (decode c).
Proof. unfold rename_code. now rewrite decode_code, base_rename. Qed.

Lemma channel_injective M c d : kept M (decode c) -> kept M (decode d) -> rename_code M c = rename_code M d -> c = d.
Proof. intros ? ? E%code_injective%rename_injective; auto. now rewrite <- (code_decode c), E, code_decode. Qed.

(** An offer of s|M on a channel, from an edge without a quantifier, is one of [s]. *)
Lemma offer_extends {N M s r} f c' o' : f = Send \/ f = Receive -> reduces N M s r -> makes_at (length M) r (f c') o' ->
  (forall q e, may_use f q e (base (decode c')) -> guard_cost e = 0) ->
  exists p c o, owner o = code p /\ owner o' = rename M p /\ c' = rename_code M c /\ kept M p /\ kept M (decode c) /\
    makes_at N s (f c) o /\ (Forall (holds (clk r)) (needs o') -> Forall (holds (clk s)) (needs o)).
Proof.
  intros Hf H Ho Hfree. assert (HM := is_part _ _ _ _ H). destruct (makes_move _ _ _ _ Ho) as (m' & Hm' & ->).
  assert (E := proj2 (proj2 Ho)). assert (E0 : guard_cost (rule m') = 0).
  { eapply Hfree, offer_may; eauto. now destruct Hf; subst. }
  destruct (move_onto _ _ _ HM Hm') as (m & -> & Hm & Hn). assert (HS := keeping_offer N m s Hm). simpl in E0.
  rewrite E0 in HS.
  assert (Hs := keeping_zero _ _ M HS HM r H Hn). destruct (offer_back _ _ _ _ _ Hs _ Ho) as [Hmk ?].
  rewrite (offer_does _ _ _ _ _ Hs) in E.
  assert (exists c, c' = rename_code M c /\ does (offer_at N s m) = f c) as (c & -> & Ec).
  { destruct Hf as [-> | ->], (does (offer_at N s m)); try easy; injection E as <-; eauto. }
  exists (who m), c, (offer_at N s m). rewrite Ec in Hmk. do 2 (split; [apply offer_owner|]).
  split; [easy|]. split; [apply (incl_app_inv _ _ Hn)|]. split; [|auto].
  apply (channel_kept m c H Hm Hn). destruct Hf; subst; auto.
Qed.

(** * Delays *)

Lemma urgent_extends {N M s r} f c' o' :
  f = Send \/ f = Receive -> reduces N M s r -> makes_at (length M) r (f c') o' ->
  is_urgent (base (decode c')) = true ->
  exists p c o, owner o = code p /\ owner o' = rename M p /\ c' = rename_code M c /\ kept M (decode c) /\
    makes_at N s (f c) o.
Proof.
  intros Hf H Ho Hu. destruct (offer_extends f c' o' Hf H Ho) as (p & c & o & ?); [|now exists p, c, o].
  intros q e ?. apply (urgent_no_quantifier U q e (base (decode c'))); [destruct Hf; subst|]; auto.
Qed.

Lemma delay_restricts {N M s r} t : reduces N M s r ->
  @delay (instance N) (processes N) s t -> @delay (instance (length M)) (processes (length M)) r t.
Proof.
  intros H (Ht & Hd & Hv). split; [easy|]. split; [|apply (valid_restricts (shift_restricts H t) Hv)].
  destruct Hd as [|[Hk Hn]]; [now left|right]. split.
  - intros ? (? & <- & (p & -> & ? & ?)%(roster_onto N))%in_map_iff; [|apply H].
    rewrite (kind_restricts H) by easy. now apply Hk, in_processes.
  - intros (c' & o' & Hu & Ho' & Hr). apply Hn.
    destruct (urgent_extends Send c' o' (or_introl eq_refl) H Ho' Hu) as (p & c & o & Ep & Ep' & -> & Hc & Ho).
    exists c, o. simpl in Hu, Hr |- *. rewrite <- (channel_base M c). do 2 (split; [easy|]).
    destruct Hr as [|(x' & Hx' & Hne)]; [now left|right].
    destruct (urgent_extends Receive _ x' (or_intror eq_refl) H Hx' Hu) as (q & d & x & Eq & Eq' & E & Hd & Hx).
    apply channel_injective in E as <-; auto. exists x. split; [easy|]. rewrite Ep, Eq. intros ->%code_injective.
    congruence.
Qed.

(** * The participants of a step *)

Definition restrict_moves M ms := map (rename_move M) (filter (fun m => is_kept M (who m)) ms).

Lemma restrict_cons M m ms :
  restrict_moves M (m :: ms) = if is_kept M (who m) then rename_move M m :: restrict_moves M ms else restrict_moves M
    ms.
Proof. unfold restrict_moves. simpl. now destruct (is_kept _ _). Qed.

Lemma restrict_app M ms ms' : restrict_moves M (ms ++ ms') = restrict_moves M ms ++ restrict_moves M ms'.
Proof. unfold restrict_moves. now rewrite filter_app, map_app. Qed.

Section Participants.
Context {N M s r} (H : reduces N M s r).
Notation n := (length M).

Lemma listeners_restrict c (sender : option name) : is_broadcast (base (decode c)) = true -> kept M (decode c) ->
  (forall p, sender = Some p -> kept M p) -> forall ps, incl ps (roster N) -> forall ms,
  (forall m, In m ms -> kept M (who m) -> same_offer N M s r m) ->
  @listeners (instance N) s c (option_map code sender) (map code ps) (map (offer_at N s) ms) ->
  @listeners (instance n) r (rename_code M c) (option_map (fun p => code (rename M p)) sender)
    (map code (map (rename M) (filter (is_kept M) ps))) (map (offer_at n r) (restrict_moves M ms)).
Proof.
  intros Hb Hc Hs. induction ps as [|p ps IH]; intros Hps ms Hms Hl.
  { destruct ms; [constructor|inversion Hl]. }
  apply incl_cons_inv in Hps as [Hp Hps]. specialize (IH Hps). simpl in Hl |- *.
  remember (map (offer_at N s) ms) as all eqn:E. inversion Hl as [|? ? o os Hne Ho Hl' Ep Eall|? ? ? Hdeaf Hl']; subst.
  - destruct ms as [|m ms]; [easy|]. injection Eall as -> ->. assert (E := can_own _ _ _ _ Ho).
    rewrite (proj1 (offer_owner _ _ _)) in E. apply code_injective in E as <-. rewrite restrict_cons.
    destruct (kept_spec M (who m)) as [Hk|]; [apply listens|]; auto using in_cons.
    + destruct sender as [q|]; [|easy]. intros [= E%code_injective%rename_injective]; auto. now subst.
    + eapply can_in; [|left; symmetry; apply offer_owner].
      apply (offer_forth _ _ _ _ _ (Hms m (in_eq _ _) Hk) (Receive c)), (can_in _ _ _ _ _ Ho).
      rewrite (proj1 (offer_owner _ _ _)). now apply in_processes.
  - destruct (kept_spec M p) as [Hk|]; [apply deaf|]; auto. intros Hne o' Ho'. assert (E := can_own _ _ _ _ Ho').
    apply (can_in _ (processes n)) in Ho' as [Ho' Hh];
      [|rewrite E; apply in_processes, (roster_renamed N); auto; apply H].
    destruct (offer_extends Receive _ o' (or_intror eq_refl) H Ho') as (q & d & o & Eq & Eq' & Ec & Hq & Hd & Ho & Hh').
    { rewrite channel_base. intros q e ?. now apply (listener_no_quantifier U q e (base (decode c))). }
    apply channel_injective in Ec as <-; auto. rewrite E in Eq'.
    apply code_injective, rename_injective in Eq' as <-; auto.
    apply Hdeaf with o; [|split; [apply (makes_in _ _ _ _ _ Ho); now left|auto]].
    destruct sender; [|easy]. now intros [= ->%code_injective].
Qed.

Lemma interface_restricts I c : shares_channels I ->
  (input I c \/ output I c -> rename_code M c = c) /\ (output I (rename_code M c) -> output I c).
Proof.
  intros HI. assert (E : member (decode c) = [] -> rename_code M c = c).
  { unfold rename_code. rewrite <- (code_decode c) at 3. now destruct (decode c). }
  split; [auto|]. intros Ho. rewrite <- E; [easy|]. generalize (HI _ (or_intror Ho)). unfold rename_code.
  rewrite decode_code. now destruct (decode c).
Qed.

(** Only receivers of a broadcast may be dropped. *)
Lemma joint_restricts I a ms : shares_channels I -> Forall (is_move N) ms ->
  (forall m, In m ms -> hears N s m = false -> kept M (who m)) ->
  (forall m, In m ms -> kept M (who m) -> same_offer N M s r m) ->
  @joint (instance N) I (processes N) s a (map (offer_at N s) ms) ->
  @joint (instance n) I (processes n) r a (map (offer_at n r) (restrict_moves M ms)).
Proof.
  intros HI Hmv Hlead Hsame Hj. assert (HM := is_part _ _ _ _ H). rewrite Forall_forall in Hmv.
  assert (Eb : forall c, @broadcast (instance n) (rename_code M c) = @broadcast (instance N) c)
    by (intros; simpl; now rewrite channel_base).
  assert (leads : forall m l, In m ms -> can_at N s l (offer_at N s m) ->
    match l with Receive c => @broadcast (instance N) c | _ => false end = false -> is_kept M (who m) = true /\
      kept M (who m) /\
    can_at n r (rename_label (rename_code M) l) (offer_at n r (rename_move M m))).
  { intros m l Hm Hc El.
    assert (Hk : kept M (who m)) by (apply Hlead; [easy|]; unfold hears; now rewrite (proj2 (proj2 (proj1 Hc)))).
    split; [now destruct (kept_spec M (who m))|]. split; [easy|]. now apply Hsame. }
  assert (audience :
    forall m c rest, ms = m :: rest -> @broadcast (instance N) c = true -> can_at N s (Send c) (offer_at N s m) ->
    @listeners (instance N) s c (Some (owner (offer_at N s m))) (processes N) (map (offer_at N s) rest) ->
    @listeners (instance n) r (rename_code M c) (Some (owner (offer_at n r (rename_move M m)))) (processes n)
      (map (offer_at n r) (restrict_moves M rest))).
  { intros m c rest -> Hb Hc. destruct (leads m _ (in_eq _ _) Hc eq_refl) as (_ & Hk & _).
    rewrite !(proj1 (offer_owner _ _ _)). unfold processes. rewrite <- (roster_restricts N M HM).
    apply (listeners_restrict c (Some (who m))); auto using in_cons, incl_refl; [|now intros ? [= <-]].
    apply (channel_kept m c H); [|apply Hsame|left; apply Hc]; auto using in_eq. }
  remember (map (offer_at N s) ms) as os eqn:E.
  destruct Hj as
    [o Ho|c o o' Hb Ho Ho' Hne|c o os Hb Hout Ho Hl|c o Hb Hout Ho|c o os Hb Hout Ho Hl|c o Hb Hin Ho|c os Hb Hin Hl];
    try (destruct (interface_restricts I c HI) as [Ec Hc]).
  1-6: destruct ms as [|m rest]; [easy|]; injection E as -> E; rewrite restrict_cons;
    destruct (leads m _ (in_eq _ _) Ho) as (-> & Hk & Hr); [easy|]; simpl in Hr.
  1, 4, 6: destruct rest; [|easy].
  - now apply internal.
  - rewrite Ec in Hr by auto. now apply binary_output.
  - rewrite Ec in Hr by auto. now apply binary_input.
  - destruct rest as [|m' [|]]; try easy. injection E as ->. rewrite restrict_cons.
    destruct (leads m' _ (in_cons _ _ _ (in_eq _ _)) Ho' Hb) as (-> & Hk' & Hr').
    apply binary with (rename_code M c); rewrite ?Eb; auto. revert Hne. rewrite !(proj1 (offer_owner _ _ _)).
    intros Hne Ew%code_injective. apply rename_injective in Ew; auto. now rewrite Ew in Hne.
  - subst os. apply broadcasts with (rename_code M c); rewrite ?Eb; auto.
  - subst os. specialize (audience m c rest eq_refl Hb Ho Hl). rewrite Ec in * by auto. now apply broadcast_output.
  - subst os. apply broadcast_input; auto. rewrite <- Ec by auto. unfold processes.
    rewrite <- (roster_restricts N M HM).
    apply (listeners_restrict c None); auto using incl_refl; [|easy]. unfold kept. now rewrite (HI c) by auto.
Qed.

End Participants.
End Restriction.
