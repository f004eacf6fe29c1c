(** The updates of a step restrict to a set of members, though some receivers of a broadcast are dropped. *)

From Ttsb Require Export Restriction.
Local Open Scope nat_scope.

Lemma fire_taken os : forall os' s, edges_taken os = edges_taken os' -> fire os s = fire os' s.
Proof.
  induction os as [|o os IH]; intros [|o' os'] s; try easy. intros [= Eo Ev E]. simpl. unfold apply. rewrite Eo, Ev.
  destruct (update _ _); auto.
Qed.

Definition and_then h h' :=
  match h', h with
  | Add e, Add d => Add (d + e) | Add e, Put d => Put (d + e) | Add e, Size d => Size (d + e)
  | _, _ => h'
  end.

Lemma changed_twice n z h h' : changed n (changed n z h) h' = changed n z (and_then h h').
Proof. destruct h, h'; simpl; lia. Qed.

Section Effects.
Context {P : pattern} {T : terms} (U : family_uniform).

Definition bare n m := Build_offer (who m) (edge_at n m) Internal [] false false.

(** Runs the updates of some moves. *)
Definition play n ms := fire (map (bare n) ms).

Lemma fire_play n s ms s' : fire (map (offer_at n s) ms) s' = play n ms s'.
Proof.
  apply fire_taken. unfold edges_taken. rewrite !map_map. apply map_ext. intros m.
  now destruct (offer_owner n s m) as [-> ->].
Qed.

Lemma play_app n ms ms' s : play n (ms ++ ms') s = match play n ms s with Some s' => play n ms' s' | None => None end.
Proof. unfold play. now rewrite map_app, fire_app. Qed.

Lemma play_one n m s : play n [m] s = option_map (fun u => apply (bare n m) u s) (update (edge_at n m) (var s)).
Proof. unfold play. simpl. now destruct (update_at _ _ _ _). Qed.

(** If the moves that are kept do not fault in [r], then all do not in [s], and both make the changes [h]. *)
Definition follows N M h ms s r := forall r', play (length M) (restrict_moves M ms) r = Some r' ->
  exists s', play N ms s = Some s' /\ restricts N M s' r' /\ forall x t, tally_of x = Some t ->
    var s' (Shared x) = changed N (var s (Shared x)) (h x) /\
    var r' (Shared x) = changed (length M) (var r (Shared x)) (h x).

Lemma follows_nil N M s r : restricts N M s r -> follows N M (fun _ => Add 0) [] s r.
Proof. intros H r' [= <-]. exists s. do 2 (split; [easy|]). simpl. lia. Qed.

Lemma follows_app N M h h' ms ms' s r : follows N M h ms s r ->
  (forall s' r', play N ms s = Some s' -> play (length M) (restrict_moves M ms) r = Some r' -> restricts N M s' r' ->
    follows N M h' ms' s' r') ->
  follows N M (fun x => and_then (h x) (h' x)) (ms ++ ms') s r.
Proof.
  intros H H' r2. rewrite restrict_app, !play_app. destruct (play _ _ r) as [r1|] eqn:E; [|easy]. intros E2.
  destruct (H _ E) as (s1 & E1 & H1 & C1), (H' _ _ E1 eq_refl H1 _ E2) as (s2 & ? & ? & C2). rewrite E1.
  exists s2. do 2 (split; [easy|]). intros x t Ex. rewrite <- !changed_twice. destruct (C1 x t Ex) as [<- <-]. eauto.
Qed.

(** * One update *)

Lemma apply_restricts N M h m s r u v : restricts N M s r -> is_move N m -> incl (named m) M ->
  update (edge_at N m) (var s) = Some u -> same_effect N M h s r u v ->
  restricts N M (apply (bare N m) u s) (apply (bare (length M) (rename_move M m)) v r).
Proof.
  intros [HM Hp Hl Hc Hd Hh Hn] Hm Hnm Eu [Ec Ed Eh En]. split; simpl; [easy|..].
  - apply targets_spec. intros x Hx. destruct (stored u (Shared x)) eqn:E; [|now apply targets_spec].
    eapply incl_tran; [eapply (update_local U _ _ _ _ Hm Eu); eauto|now apply incl_app].
  - intros c Hk. rewrite Hl by easy.
    destruct (Nat.eqb_spec c (who m)) as [->%code_injective|Hne]; [now rewrite Nat.eqb_refl|].
    destruct (Nat.eqb_spec (rename M c) (rename M (who m))) as [E%code_injective%rename_injective|]; auto;
      [congruence|].
    apply (incl_app_inv _ _ Hnm).
  - intros c Hk. now rewrite Ec, Hc.
  - intros c Hk ?. now rewrite Ed, Hd.
  - intros x Hx. rewrite Eh, Hh by easy. now destruct (stored u _).
  - intros x t E. destruct (En x t E) as [-> ->]. specialize (Hn x t E). destruct (h x) as [[]|]; simpl; lia.
Qed.

Lemma kept_alone M m : incl (named m) M -> restrict_moves M [m] = [rename_move M m].
Proof. intros []%incl_app_inv. rewrite restrict_cons. now destruct (kept_spec M (who m)). Qed.

Lemma keeping_update N m s : is_move N m -> exists h, keeping N (update_cost (rule m)) (fun M =>
  forall r, restricts N M s r -> incl (named m) M -> follows N M h [m] s r).
Proof.
  intros Hm. destruct (update_uniform U N m s Hm) as [h H].
  exists (fun x => match h x with Some c => c | None => Add 0 end).
  apply (keeping_weaken H); [easy|]. clear H. intros M _ H r Hr Hn r'. rewrite kept_alone, !play_one by easy.
  destruct (update _ (var r)) as [v|] eqn:Ev; [intros [= <-]|easy]. destruct (H r v Hr Hn Ev) as (u & Eu & He).
  rewrite Eu. eexists. split; [reflexivity|]. split; [eapply apply_restricts; eauto|].
  intros x t E. simpl. destruct (stores_counters _ _ _ _ _ _ _ He x t E) as [-> ->]. destruct (h x); simpl; lia.
Qed.

(** * Several updates *)

(** An update that faults needs its member. *)
Definition culprits (result : option state) := if result then 0 else 1.

(** Besides those of [B], the updates need [b] members. *)
Definition mirrored N B b ms s := exists h, keeping N (b + culprits (play N ms s)) (fun M =>
  forall r, restricts N M s r -> incl B M -> follows N M h ms s r).

Lemma mirrored_nil N B b s : mirrored N B b [] s.
Proof. eexists. apply keeping_nobody. intros. now apply follows_nil. Qed.

Lemma mirrored_app N B b b' ms ms' s : mirrored N B b ms s -> (forall s', mirrored N B b' ms' s') ->
  mirrored N B (b + b') (ms ++ ms') s.
Proof.
  intros [h H] H'. unfold mirrored. rewrite play_app. destruct (play N ms s) as [s'|] eqn:E.
  - destruct (H' s') as [h' Hk]. eexists. apply (keeping_weaken (keeping_and H Hk)); [simpl; lia|].
    intros M _ [] r ? ?. apply (follows_app N M h h'); auto. rewrite E. intros ? ? [= <-]. auto.
  - eexists. apply (keeping_weaken H); [lia|]. intros M _ ? r ? ?. apply (follows_app N M h h); auto. now rewrite E.
Qed.

Lemma mirrored_kept N B ms : (forall m, In m ms -> is_move N m /\ incl (named m) B) ->
  forall s, mirrored N B (list_sum (map (fun m => update_cost (rule m)) ms)) ms s.
Proof.
  induction ms as [|m ms IH]; intros H s; [apply mirrored_nil|]. apply (mirrored_app N B _ _ [m]); auto using in_cons.
  destruct (H m (in_eq _ _)) as [Hm ?], (keeping_update N m s Hm) as [h Hk]. exists h.
  apply (keeping_weaken Hk); [lia|eauto using incl_tran].
Qed.

(** * The receivers of one template

    Keep the first that writes each flag. What another writes to a flag is there already. *)

Section Template.
Variables (N q x : nat) (B : list nat).

Definition raised s f :=
  match f with Flag y => var s (Shared y) = flag_value q x f | Timer y => clk s (Shared y) = IZR (flag_value q x f) end.

(** Each flag has its constant, but for those that no receiver has written [yet]. *)
Definition settled yet s := forall f, In f (flags q x) -> In f yet \/ raised s f.

Definition only_flags u := forall f z, writes u f = Some z -> In f (flags q x) /\ z = flag_value q x f.

Lemma settled_apply yet yet' o u s : only_flags u -> settled yet s ->
  (forall f, In f yet -> writes u f = None -> In f yet') -> settled yet' (apply o u s).
Proof.
  intros Hu Hs Hy f Hf. specialize (Hu f). specialize (Hs f Hf). specialize (Hy f).
  destruct f as [y|y]; simpl in *; [destruct (stored u _)|destruct (assigned u _)]; try tauto;
    right; destruct (Hu _ eq_refl) as [_ <-]; auto using INR_IZR_INZ.
Qed.

Lemma settled_idle yet o u s : only_flags u -> settled yet s -> (forall f, In f yet -> writes u f = None) ->
  forall y, var (apply o u s) (Shared y) = var s (Shared y) /\ clk (apply o u s) (Shared y) = clk s (Shared y).
Proof.
  intros Hu Hs Hy y. assert (H : forall f z, writes u f = Some z -> z = flag_value q x f /\ raised s f).
  { intros f z E. destruct (Hu f z E) as [[?%Hy|]%Hs ?]; [congruence|easy]. }
  generalize (H (Flag y)) (H (Timer y)). simpl. intros Hv Hc. split.
  - destruct (stored u _); [|easy]. now destruct (Hv _ eq_refl) as [-> ->].
  - destruct (assigned u _); [|easy]. destruct (Hc _ eq_refl) as [<- ->]. apply INR_IZR_INZ.
Qed.

Lemma same_writes M h s r u v f : same_effect N M h s r u v -> writes v f = None <-> writes u f = None.
Proof.
  intros [Ec Ed Eh En]. destruct f as [y|y]; simpl; [|now rewrite <- (Ec (Shared y) (kept_shared _ _))].
  destruct (tally_of y) as [t|] eqn:E; [destruct (En y t E) as [-> ->]; now destruct (h y)|].
  destruct (among_spec holders y); [rewrite Eh by easy; now destruct (stored u _)|].
  now rewrite <- (Ed (Shared y) (kept_shared _ _)).
Qed.

Definition receives m i := is_move N m /\ who m = Own i q /\ may_listen q (rule m) x /\ incl (chosen m) B.

Lemma receiver_named m i M : receives m i -> incl B M -> In i M -> incl (named m) M.
Proof. intros (_ & E & _ & ?) ? ?. unfold named. rewrite E. apply incl_cons; eauto using incl_tran. Qed.

Lemma receiver_flags n m i a u : is_move n m -> who m = Own i q -> may_listen q (rule m) x ->
  update (edge_at n m) a = Some u -> only_flags u.
Proof. intros Hm E Hl Eu. exact (proj2 (listener_writes U _ _ _ _ _ _ _ Hm E Hl Eu)). Qed.

(** A receiver that is kept writes the same flags. *)
Lemma receiver_kept m i M s r r' u : receives m i -> restricts N M s r -> incl (named m) M ->
  update (edge_at N m) (var s) = Some u -> play (length M) (restrict_moves M [m]) r = Some r' ->
  exists o v, r' = apply o v r /\ only_flags v /\ restricts N M (apply (bare N m) u s) r' /\
    forall f, writes v f = None <-> writes u f = None.
Proof.
  intros (Hm & E & Hl & _) H Hn Eu. assert (HM := is_part _ _ _ _ H). rewrite kept_alone, play_one by easy.
  destruct (update _ (var r)) as [v|] eqn:Ev; [intros [= <-]|easy]. destruct (update_uniform U N m s Hm) as [h Hk].
  rewrite (proj2 (listener_no_quantifier U _ _ _ Hl)) in Hk.
  destruct (keeping_zero _ _ M Hk HM r v H Hn Ev) as (u' & Eu' & He). replace u' with u in He by congruence.
  eexists _, v. split; [reflexivity|]. split; [|eauto using apply_restricts, same_writes].
  apply (receiver_flags _ _ (position M i) _ _ (move_renamed _ _ _ HM Hm Hn)) in Ev; auto. simpl. now rewrite E.
Qed.

(** A receiver that writes no new flag may be kept or dropped. *)
Lemma receiver_idle m i M yet s r r' u (s' := apply (bare N m) u s) : receives m i -> restricts N M s r -> incl B M ->
  update (edge_at N m) (var s) = Some u -> settled yet s -> settled yet r ->
    (forall f, In f yet -> writes u f = None) ->
  play (length M) (restrict_moves M [m]) r = Some r' -> restricts N M s' r' /\ settled yet r' /\
  forall y, var s' (Shared y) = var s (Shared y) /\ var r' (Shared y) = var r (Shared y).
Proof.
  intros Hr H HB Eu Ss Sr Hy Ep. destruct (Hr) as (Hm & E & Hl & _).
  destruct (listener_writes U _ _ _ _ _ _ _ Hm E Hl Eu) as [Hown Hu].
  assert (Hs := settled_idle yet (bare N m) u s Hu Ss Hy). fold s' in Hs. destruct (among_spec M i) as [Hi|Hi].
  - destruct (receiver_kept m i M s r r' u) as (o & v & -> & Hv & ? & Ew); eauto using receiver_named.
    split; [easy|]. split; [now apply (settled_apply yet)|]. split; [apply Hs|].
    apply (settled_idle yet); auto. intros f ?. apply Ew. auto.
  - rewrite restrict_cons, E in Ep. destruct (kept_spec M (Own i q)) as [?%kept_own|_]; [easy|]. injection Ep as <-.
    split; [|split; [easy|split; [apply Hs|easy]]].
    assert (Hc : forall c, kept M c -> var s' c = var s c /\ clk s' c = clk s c).
    { intros [y|j y]; [auto|]. intros ?%kept_own. simpl. destruct (Hown j y) as [-> ->]; [congruence|easy]. }
    destruct H as [? Hp Hlo ? ? ? ?]. split; intros; rewrite ?(proj1 (Hs _)), ?(proj1 (Hc _ ltac:(eassumption))),
      ?(proj2 (Hc _ ltac:(eassumption))); eauto.
    + apply targets_spec. intros y. rewrite (proj1 (Hs y)). now apply targets_spec.
    + simpl. rewrite E, Hlo by easy. destruct (Nat.eqb_spec c (Own i q)) as [->%code_injective|]; [|easy].
      now rewrite kept_own in *.
Qed.

Lemma receivers_follow ms : (forall m, In m ms -> exists i, receives m i) -> forall yet s, settled yet s ->
  exists h, keeping N (length yet + culprits (play N ms s)) (fun M =>
    forall r, restricts N M s r -> incl B M -> settled yet r -> follows N M h ms s r).
Proof.
  induction ms as [|m ms IH]; intros Hms yet s Ss; [eexists; apply keeping_nobody; intros; now apply follows_nil|].
  specialize (IH (fun m H => Hms m (in_cons _ _ _ H))).
  destruct (Hms m (in_eq _ _)) as [i Hr], (Hr) as (Hm & E & Hl & _).
  assert (Hi : keeping N 1 (In i)).
  { exists [i]. split; [easy|]. intros M _ H. apply H; [now left|]. apply in_everyone, (move_named _ _ Hm).
    unfold named. rewrite E. now left. }
  destruct (keeping_update N m s Hm) as [h Hh]. rewrite (proj2 (listener_no_quantifier U _ _ _ Hl)) in Hh.
  change (m :: ms) with ([m] ++ ms). rewrite play_app. assert (E1 := play_one N m s). rewrite E1.
  destruct (update _ (var s)) as [u|] eqn:Eu; cbn [option_map] in *.
  2: { eexists. apply (keeping_weaken (keeping_and Hi Hh)); [simpl; lia|]. intros M _ [] r ? ? _.
    apply (follows_app N M h h); eauto using receiver_named. now rewrite E1. }
  assert (Hu := receiver_flags _ _ _ _ _ Hm E Hl Eu).
  destruct (classic (exists f, In f yet /\ writes u f <> None)) as [(f & (l & l' & ->)%in_split & Hf)|Hno].
  - assert (Hy : forall g, In g (l ++ f :: l') -> writes u g = None -> In g (l ++ l')).
    { intros g [->|]%in_elt_inv; easy. }
    destruct (IH (l ++ l') (apply (bare N m) u s)) as [h' Hk]; [eapply settled_apply; eauto|]. eexists.
    apply (keeping_weaken (keeping_and (keeping_and Hi Hh) Hk)); [rewrite !app_length; simpl; lia|].
    intros M _ [[Hin Hone] Hrest] r H HB Sr. apply (follows_app N M h h'); eauto using receiver_named.
    rewrite E1. intros ? r' [= <-] Ep ?. apply Hrest; auto.
    destruct (receiver_kept m i M s r r' u) as (o & v & -> & Hv & _ & Ew); eauto using receiver_named.
    apply (settled_apply _ _ _ _ _ Hv Sr). intros g ? ?%Ew. auto.
  - assert (Hy : forall f, In f yet -> writes u f = None) by (intros f ?; apply NNPP; eauto).
    destruct (IH yet (apply (bare N m) u s)) as [h' Hk]; [eapply settled_apply; eauto|]. eexists.
    apply (keeping_weaken Hk); [easy|]. intros M _ Hrest r H HB Sr.
    assert (idle := fun r' => receiver_idle m i M yet s r r' u Hr H HB Eu Ss Sr Hy).
    apply (follows_app N M (fun _ => Add 0) h').
    + intros r' (? & _ & Hc)%idle. eexists. do 2 (split; [eassumption|]). intros y _ _. destruct (Hc y) as [-> ->].
      simpl. lia.
    + rewrite E1. intros ? r' [= <-] ?%idle ?. now apply Hrest.
Qed.

End Template.

(** * All receivers of a broadcast *)

Lemma listener_move n s c m :
  is_move n m -> does (offer_at n s m) = Receive c -> is_broadcast (base (decode c)) = true ->
  may_listen (base (who m)) (rule m) (base (decode c)) /\ incl (chosen m) (member (decode c)).
Proof.
  intros Hm E Hb. split; [split; [now apply (offer_may Receive n s)|easy]|].
  apply (listener_selects U n m (var s)); auto. now apply offer_sync.
Qed.

Lemma mirrored_listeners N B s c sender L : is_broadcast (base (decode c)) = true -> incl (member (decode c)) B ->
  forall ms, Forall (is_move N) ms ->
  @listeners (instance N) s c sender (map code (flat_map (copies N) L)) (map (offer_at N s) ms) ->
  forall s', mirrored N B (list_sum (map (fun q => length (flags q (base (decode c)))) L)) ms s'.
Proof.
  intros Hb HB. induction L as [|q L IH]; simpl; intros ms Hms Hl s'.
  { destruct ms; [apply mirrored_nil|inversion Hl]. }
  rewrite map_app in Hl. apply listeners_split in Hl as (? & ? & (block & rest & -> & <- & <-)%map_eq_app & Hl & ?).
  apply Forall_app in Hms as [Hms ?]. apply mirrored_app; [|auto]. rewrite Forall_forall in Hms.
  assert (Hq : forall m, In m block -> In (who m) (copies N q) /\ may_listen q (rule m) (base (decode c)) /\
    incl (chosen m) B).
  { intros m Hm. destruct (listeners_can _ _ _ _ _ Hl _ (in_map _ _ _ Hm)) as [(Hp & _ & E) _].
    rewrite (proj1 (offer_owner _ _ _)) in Hp. apply in_map_iff in Hp as (? & ->%code_injective & Hp).
    split; [easy|]. apply in_copies in Hp as [<- _]. destruct (listener_move N s c m); eauto using incl_tran. }
  unfold copies in Hq. destruct (is_template q).
  - destruct (receivers_follow N q (base (decode c)) B block) with (yet := flags q (base (decode c))) (s := s')
      as [h Hk].
    + intros m Hm. destruct (Hq m Hm) as ((i & ? & _)%in_map_iff & ?). exists i. red. auto.
    + now left.
    + exists h. apply (keeping_weaken Hk); [easy|]. intros M _ HM r ? ?. apply HM; auto. now left.
  - destruct (mirrored_kept N B block) with (s := s') as [h Hk].
    + intros m Hm. destruct (Hq m Hm) as ([E|[]] & _ & ?). unfold named. rewrite <- E. auto.
    + exists h. apply (keeping_weaken Hk); [|easy].
      enough (list_sum (map (fun m => update_cost (rule m)) block) = 0) by lia.
      clear - Hq U. induction block as [|m l IH]; [easy|]. simpl. rewrite IH; auto using in_cons.
      destruct (Hq m (in_eq _ _)) as (_ & [_ ->]%(listener_no_quantifier U) & _). easy.
Qed.

(** * Members that a step does not name keep their sides *)

Lemma play_frame N B ms : (forall m, In m ms -> is_move N m /\ incl (named m) B) -> forall s s',
  incl (targets (var s)) B -> play N ms s = Some s' -> forall t i, ~ In i B -> inside t s' i = inside t s i.
Proof.
  induction ms as [|m ms IH]; intros H s s' Hp; [now intros [= <-]|]. destruct (H m (in_eq _ _)) as [Hm Hn].
  change (m :: ms) with ([m] ++ ms). rewrite play_app, play_one. destruct (update _ _) as [u|] eqn:Eu; [|easy].
  destruct (update_local U _ _ _ _ Hm Eu) as [Hown Hpt]. assert (HB := incl_app Hn Hp). intros E t i Hi.
  rewrite (IH (fun m Hi => H m (in_cons _ _ _ Hi)) _ _) with (2 := E); auto.
  - unfold inside. simpl. destruct (stored u _) eqn:Es; [destruct Hi; eapply HB, Hown; now rewrite Es|].
    destruct (Nat.eqb_spec (Own i (watched t)) (who m)) as [Ew%code_injective|]; [|easy].
    destruct Hi. apply Hn. unfold named. rewrite <- Ew. now left.
  - apply targets_spec. intros x Hx. simpl.
    destruct (stored u _) eqn:Es; [eauto using incl_tran|now apply targets_spec].
Qed.

End Effects.
