(** What happens in a large instance also happens among [n0] of its members. Each term of the bound is spent here. *)

From Ttsb Require Export Effects.
Local Open Scope nat_scope.

Section Cutoff.
Context {P : pattern} {T : terms} (U : family_uniform) (E : terms_suffice).

Notation ready_at n I := (@ready (instance n) I (processes n)).
Notation step_at n I := (@open_step (instance n) I (processes n)).
Notation fails_at n := (@fails (instance n) (processes n)).
Notation offers n s := (map (offer_at n s)).

(** * The members that a step needs *)

Definition move_costs ms := list_sum (map (fun m => cost (base (who m)) (rule m)) ms).

(** A step has at most two leads, and perhaps the receivers of a broadcast. *)
Lemma step_shape I N s a ms : shares_channels I -> Forall (is_move N) ms ->
  @joint (instance N) I (processes N) s a (offers N s ms) ->
  exists leads rest, ms = leads ++ rest /\ move_costs leads <= lead /\ (forall m, In m leads -> hears N s m = false) /\
    (rest = [] \/ exists c sender, is_broadcast (base (decode c)) = true /\
      kept (flat_map named leads ++ targets (var s)) (decode c) /\
      @listeners (instance N) s c sender (processes N) (offers N s rest)).
Proof.
  intros HI Hms Hj. rewrite Forall_forall in Hms. remember (offers N s ms) as os eqn:Eo.
  assert (one : forall m, In m ms -> move_costs [m] <= lead).
  { intros m []%Hms%move_rule. unfold move_costs. simpl. rewrite Nat.add_0_r. now apply E. }
  destruct Hj as [o Ho|c o o' Hb Ho Ho' _|c o os Hb _ Ho Hl|c o Hb _ Ho|c o os Hb _ Ho Hl|c o Hb _ Ho|c os Hb Hin Hl].
  1-6: destruct ms as [|m rest]; [easy|]; injection Eo as -> Eo; destruct Ho as [(_ & _ & Ed) _].
  1, 4, 6: destruct rest; [|easy]; exists [m], []; repeat split; auto using in_eq; intros ? [<-|[]]; unfold hears;
    now rewrite Ed.
  2, 3: subst os; exists [m], rest; repeat split; auto using in_eq; [intros ? [<-|[]]; unfold hears; now rewrite Ed|];
    right; eexists c, _; split; [easy|split; [|eassumption]]; simpl; rewrite app_nil_r;
    apply (channel_local U N); auto using in_eq; left; now apply offer_sync.
  - destruct rest as [|m' [|]]; try easy. injection Eo as ->. destruct Ho' as [(_ & _ & Ed') _].
    exists [m; m'], []. repeat split; auto.
    + unfold move_costs. simpl. rewrite Nat.add_0_r.
      apply (lead_pair E) with (base (decode c)); [easy|..]; apply (offer_may _ N s); simpl in Hms; auto; easy.
    + intros ? [<-|[<-|[]]]; unfold hears; now rewrite ?Ed, ?Ed'.
  - subst os. exists [], ms. repeat split; [apply Nat.le_0_l|easy|]. right. exists c, None. repeat split; auto.
    unfold kept. now rewrite (HI c) by auto.
Qed.

(** The moves that are kept make the same step ready in [r]. *)
Record repeats I a N M s r ms (ms' := restrict_moves M ms) := {
  repeats_moves : Forall (is_move (length M)) ms';
  repeats_ready : ready_at (length M) I r a (offers (length M) r ms');
  repeats_commits : existsb commits (offers (length M) r ms') = existsb commits (offers N s ms);
  repeats_outline : outline (length M) r ms' = outline N s ms;
  repeats_faulty : forall m, In m ms -> kept M (who m) -> faulty (offer_at N s m) = true ->
    existsb faulty (offers (length M) r ms') = true }.

Lemma some_kept (test : offer -> bool) M n r ms : existsb test (offers n r (restrict_moves M ms)) = true <->
  exists m, In m ms /\ kept M (who m) /\ test (offer_at n r (rename_move M m)) = true.
Proof.
  unfold restrict_moves. rewrite existsb_exists, map_map. split.
  - intros (? & (m & <- & []%filter_In)%in_map_iff & ?). exists m. now destruct (kept_spec M (who m)).
  - intros (m & ? & ? & ?). eexists. split; [|eassumption]. apply in_map_iff. exists m. rewrite filter_In.
    now destruct (kept_spec M (who m)).
Qed.

Lemma repeats_intro I a N M s r ms : shares_channels I -> reduces N M s r -> Forall (is_move N) ms ->
  ready_at N I s a (offers N s ms) ->
  (forall m, In m ms -> hears N s m = false -> kept M (who m)) ->
  (forall m, In m ms -> kept M (who m) -> same_offer N M s r m) ->
  (existsb commits (offers N s ms) = true -> exists m, In m ms /\ kept M (who m) /\ commits (offer_at N s m) = true) ->
  repeats I a N M s r ms.
Proof.
  intros HI H Hms [Hj Hc] Hlead Hsame Hcom.
  assert (Ec : existsb commits (offers (length M) r (restrict_moves M ms)) = existsb commits (offers N s ms)).
  { apply eq_true_iff_eq. rewrite some_kept. split.
    - intros (m & Hm & Hk & ?). apply existsb_exists. exists (offer_at N s m).
      rewrite <- (offer_commits _ _ _ _ _ (Hsame m Hm Hk)). auto using in_map.
    - intros (m & Hm & Hk & ?)%Hcom. exists m. now rewrite (offer_commits _ _ _ _ _ (Hsame m Hm Hk)). }
  split; auto.
  - rewrite Forall_forall in *. intros ? (m & <- & [Hm Hk]%filter_In)%in_map_iff.
    destruct (kept_spec M (who m)); [|easy].
    apply (move_renamed N); auto; [apply H|now apply Hsame].
  - split; [now apply (joint_restricts U H)|]. rewrite Ec. intros ? ?%(committed_restricts H). auto.
  - clear Hj Hc Hcom Ec. induction Hms as [|m ms Hm _ IH]; [easy|]. rewrite restrict_cons.
    specialize (IH (fun m Hi => Hlead m (in_cons _ _ _ Hi)) (fun m Hi => Hsame m (in_cons _ _ _ Hi))).
    specialize (Hlead m (in_eq _ _)). specialize (Hsame m (in_eq _ _)). unfold outline in *.
    destruct (kept_spec M (who m)) as [Hk|Hk]; cbn [filter].
    + replace (hears (length M) r (rename_move M m)) with (hears N s m).
      * cbn [who rename_move]. rewrite base_rename. destruct (negb _); simpl; rewrite ?base_rename; congruence.
      * unfold hears. rewrite (offer_does _ _ _ _ _ (Hsame Hk)). destruct (does _); simpl; now rewrite ?channel_base.
    + destruct (hears N s m); [|tauto]. destruct (who m) as [|i q] eqn:Ew; [now destruct Hk|].
      simpl. now rewrite (move_template _ _ _ _ Hm Ew).
  - intros m Hm Hk ?. apply some_kept. exists m. now rewrite (offer_faulty _ _ _ _ _ (Hsame m Hm Hk)).
Qed.

Lemma keeping_who N m : is_move N m -> keeping N 1 (fun M => kept M (who m)).
Proof.
  intros [H _]%move_named%incl_app_inv. apply (keeping_weaken (keeping_these H)); [|easy]. destruct (who m); simpl; lia.
Qed.

(** The term c. *)
Lemma keeping_committer N s ms : Forall (is_move N) ms -> keeping N committers (fun M =>
  (forall m, In m ms -> hears N s m = false -> kept M (who m)) -> existsb commits (offers N s ms) = true ->
  exists m, In m ms /\ kept M (who m) /\ commits (offer_at N s m) = true).
Proof.
  rewrite Forall_forall. intros Hms. destruct (existsb _ _) eqn:Ec; [|now apply keeping_nobody].
  apply existsb_exists in Ec as (? & (m & <- & Hm)%in_map_iff & Ec).
  destruct (hears N s m) eqn:Eh; [|apply keeping_nobody; eauto 6].
  destruct (who m) as [|i q] eqn:Ew; [apply keeping_nobody; exists m; rewrite Ew; auto using kept_shared|].
  apply (keeping_weaken (keeping_who N m (Hms m Hm))); [|eauto]. unfold hears in Eh.
  destruct (does _) as [| |c] eqn:Ed; try easy. destruct (listener_move U N s c m) as [Hl _]; auto. rewrite Ew in Hl.
  apply (one_committer E _ _ _ (move_template _ _ _ _ (Hms m Hm) Ew) Hl). revert Ec Ed. unfold offer_at, offer_of.
  simpl.
  rewrite decode_code, Ew. simpl. destruct (guard_at _ _ _ _) as [[]|]; [destruct (sync_at _ _ _ _)|]; try easy.
  now destruct (kind_at _ _).
Qed.

(** The terms lead, c and w. [b] members make the step ready, and [b'] more repeat its updates. *)
Lemma step_parts I N s a ms : shares_channels I -> Forall (is_move N) ms -> ready_at N I s a (offers N s ms) ->
  exists B b b', b + b' <= lead + committers + writers /\
    keeping N b (fun M => incl (targets (var s)) M ->
      incl B M /\ forall r, reduces N M s r -> repeats I a N M s r ms) /\
    mirrored N B b' ms s /\
    (rounds <= 1 -> forall s', play N ms s = Some s' -> forall t i, ~ In i B -> inside t s' i = inside t s i).
Proof.
  intros HI Hms Hr. destruct (step_shape I N s a ms HI Hms (proj1 Hr)) as (leads & rest & Ems & Hcost & Hleads & Hrest).
  set (B := flat_map named leads ++ targets (var s)) in *. assert (Hmv := proj1 (Forall_forall _ _) Hms).
  assert (Hl : forall m, In m leads -> is_move N m /\ incl (named m) B).
  { intros m ?. split; [apply Hmv; subst; auto using in_or_app|]. apply incl_appl. intros i ?. apply in_flat_map; eauto.
    }
  assert (Hh : forall m, In m rest -> hears N s m = true /\ incl (chosen m) B /\ exists x,
    may_listen (base (who m)) (rule m) x).
  { intros m Hm. destruct Hrest as [->|(c & ? & Hb & ? & Hli)]; [easy|].
    destruct (listeners_can _ _ _ _ _ Hli _ (in_map _ _ _ Hm)) as [(_ & _ & Ed) _]. unfold hears. rewrite Ed.
    destruct (listener_move U N s c m); [apply Hmv; subst; auto using in_or_app|..]; eauto using incl_tran. }
  exists B, (list_sum (map (fun m => length (named m) + guard_cost (rule m)) leads) + committers),
    (list_sum (map (fun m => update_cost (rule m)) leads) + writers). split; [|split; [|split]].
  - enough (list_sum (map (fun m => length (named m) + guard_cost (rule m)) leads) +
      list_sum (map (fun m => update_cost (rule m)) leads) = move_costs leads) by lia.
    assert (H := fun m Hm => proj1 (Hl m Hm)). clear - H. unfold move_costs. induction leads as [|m l IH]; [easy|].
    simpl.
    rewrite <- IH by auto using in_cons. rewrite <- (move_cost N) by apply H, in_eq. lia.
  - assert (Hk := keeping_each N _ _ leads (fun m Hm => let Hmv := proj1 (Hl m Hm) in
      keeping_and (keeping_these (move_named _ _ Hmv)) (keeping_offer U N m s Hmv))).
    apply (keeping_weaken (keeping_and Hk (keeping_committer N s ms Hms))); [easy|]. clear Hk. intros M HM [Hk Hc] Hp.
    assert (HB : incl B M) by (apply incl_app; [intros i (m & Hm & ?)%in_flat_map; now apply (Hk m Hm)|easy]).
    assert (Hkept : forall m, In m ms -> hears N s m = false -> kept M (who m)).
    { rewrite Ems. intros m [[[]%incl_app_inv _]%Hk|[? _]%Hh]%in_app_or; [easy|congruence]. }
    split; [easy|]. intros r H. apply repeats_intro; auto. intros m Hm Hw.
    assert (Ho := keeping_offer U N m s (Hmv m Hm)).
    rewrite Ems in Hm. apply in_app_or in Hm as [[]%Hk|(_ & ? & x & [E0 _]%(listener_no_quantifier U))%Hh]; [auto|].
    rewrite E0 in Ho. apply (keeping_zero _ _ M Ho HM r H), incl_app; eauto using incl_tran.
  - rewrite Ems. apply mirrored_app; [now apply mirrored_kept|]. intros s'.
    destruct Hrest as [->|(c & sender & Hb & Hc & Hli)]; [apply mirrored_nil|]. rewrite Ems in Hms.
    apply Forall_app in Hms.
    destruct (mirrored_listeners U N B s c sender listed Hb Hc rest (proj2 Hms) Hli s') as [h Hk]. exists h.
    apply (keeping_weaken Hk); [|easy]. apply Nat.add_le_mono_r, E.
  - intros Hone s'. apply (play_frame U); [|now apply incl_appr]. intros m Hm. split; [auto|]. specialize (Hmv m Hm).
    rewrite Ems in Hm. apply in_app_or in Hm as [?%Hl|(_ & ? & x & Hli)%Hh]; [easy|]. unfold named.
    destruct (who m) as [|i q] eqn:Ew; [easy|]. generalize (two_rounds E _ _ _ (move_template _ _ _ _ Hmv Ew) Hli). lia.
Qed.

(** All the terms of a step but k. *)
Definition step_cost := length holders + rounds * caps + lead + committers + writers.

Lemma keeping_step I views N s a ms : shares_channels I -> G k views N s -> Forall (is_move N) ms ->
  ready_at N I s a (offers N s ms) ->
  let starts M := reduces N M s (restrict M s) /\ repeats I a N M s (restrict M s) ms in
  keeping N step_cost starts /\ exists h, keeping N (step_cost + culprits (play N ms s)) (fun M =>
    starts M /\ follows N M h ms s (restrict M s) /\ forall s', play N ms s = Some s' -> witnessed N M s').
Proof.
  intros HI [Ht _ Hp _] Hms Hr starts.
  destruct (step_parts I N s a ms HI Hms Hr) as (B & b & b' & Hb & Hk & [h Hh] & Hframe).
  assert (H1 := one_round E). assert (Hlen := targets_length (var s)).
  assert (Hs : keeping N (length holders + caps + b) (fun M => starts M /\ incl B M /\
    forall s', (forall t i, ~ In i B -> inside t s' i = inside t s i) -> witnessed N M s')).
  { apply (keeping_weaken (keeping_and (keeping_and (keeping_these Hp) (keeping_tallies N B s)) Hk)); [lia|].
    intros M HM [[HT Hw] [HB ?]]; [easy|]. assert (reduces N M s (restrict M s)) by (apply restrict_reduces; auto).
    unfold starts. auto 6. }
  (* The term m. *)
  assert (Hw : keeping N ((rounds - 1) * caps) (fun M => 2 <= rounds -> forall s', play N ms s = Some s' ->
    witnessed N M s')).
  { destruct (le_lt_dec 2 rounds); [destruct (play N ms s) as [s'|]|]; try (apply keeping_nobody; (easy || lia)).
    apply (keeping_weaken (keeping_tallies N [] s')); [nia|]. intros M _ H _ ? [= <-]. now apply H. }
  unfold step_cost. split; [apply (keeping_weaken Hs); [nia|easy]|]. exists h.
  apply (keeping_weaken (keeping_and (keeping_and Hs Hh) Hw)); [nia|]. intros M _ [[(Hst & HB & Hone) Hf] Htwo].
  split; [easy|]. split; [apply Hf; [apply Hst|easy]|]. destruct (le_lt_dec 2 rounds); [auto|].
  intros s' ?. apply Hone, Hframe; [lia|easy].
Qed.

(** * Small instances *)

(** The checker has seen this size, and its views have [k] members. *)
Definition checked n := least <= n <= n0 /\ k <= n.

Lemma bounds : 1 <= k /\ 1 <= least /\ least + k <= n0 /\ step_cost + k <= n0 /\
  length holders + caps + k <= n0 /\ length holders + caps + goal_cost <= n0.
Proof. destruct E. unfold n0, step_cost. assert (caps <= rounds * caps) by nia. lia. Qed.

Lemma small_set {N b Q} :
  n0 < N -> keeping N b Q -> b <= n0 -> exists M, part N M /\ length M = n0 /\ checked (length M) /\ Q M.
Proof.
  intros ? H ?. destruct (keeping_exists n0 H) as (M & ? & ? & HQ); [lia|]. exists M. generalize bounds. unfold checked.
  repeat split; auto using incl_refl; lia.
Qed.

Lemma small_state {views N s b Q} : n0 < N -> G k views N s -> keeping N b Q -> length holders + caps + b <= n0 ->
  exists M r, checked (length M) /\ Q M /\ reduces N M s r /\ G k views (length M) r.
Proof.
  intros HN HG HQ Hb.
  destruct (small_set HN (keeping_and (keeping_state U N s (G_tied _ _ _ _ HG) (G_targets _ _ _ _ HG)) HQ) Hb)
    as (M & _ & _ & Hc & H & ?).
  exists M, (restrict M s). repeat (split; [easy|]). apply (G_restricts U HG H), Hc.
Qed.

(** If [f] acts alike on a state and on its restrictions, then it may be checked on those. *)
Lemma small_image (f : state -> state) views views' N s : n0 < N -> G k views N s ->
  (forall t i, inside t (f s) i = inside t s i) ->
    (forall x t, tally_of x = Some t -> var (f s) (Shared x) = var s (Shared x)) ->
  (forall M r, checked (length M) -> reduces N M s r -> G k views (length M) r ->
    restricts N M (f s) (f r) /\ G k views' (length M) (f r)) ->
  G k views' N (f s).
Proof.
  intros HN HG Ei Ec Hf. assert (En : forall t side M, number t side (f s) M = number t side s M).
  { intros. unfold number. f_equal. apply filter_ext. intros. now rewrite Ei. }
  apply (G_extends U); [apply E|intros x t Ex; rewrite En, (Ec x t Ex); now apply HG|]. intros K Hlen HK.
  destruct (small_state HN HG (keeping_these HK)) as (M & r & Hc & ? & H & Hr); [generalize bounds; lia|].
  destruct (Hf M r Hc H Hr). exists M, (f r). split; [easy|]. split; [apply Hc|]. split; [easy|split; [|easy]].
  intros t side Ht. unfold capped. rewrite !En. now apply H.
Qed.

(** * The initial state *)

Lemma position_low N M n i : part N M -> incl (everyone n) M -> i < n -> position M i = i.
Proof.
  intros [f ->] H Hi. assert (Hf : forall j, j <= i -> j < N /\ f j = true).
  { intros j ?. rewrite <- in_everyone. apply filter_In, H, in_everyone. lia. }
  enough (G : forall len a, a <= i < a + len -> a + position (filter f (seq a len)) i = i)
    by (apply (G N 0); specialize (Hf i); lia).
  unfold position. induction len as [|len IH]; intros a Ha; [lia|]. simpl. rewrite (proj2 (Hf a (proj1 Ha))). simpl.
  destruct (Nat.eqb_spec i a); [lia|]. specialize (IH (S a)). lia.
Qed.

Lemma initial_restricts N M : part N M -> incl (everyone least) M ->
  restricts N M (@initial (instance N)) (@initial (instance (length M))).
Proof.
  intros HM Hl. assert (Hp : forall x n, In x holders -> start_at n (Shared x) = start x /\
    incl (pointee (start x)) M /\ renumber M (start x) = start x).
  { intros x n Hx. simpl. rewrite (only_counters_start_at_size U) by now apply U. split; [easy|].
    generalize (holders_start_low U x Hx). unfold renumber.
    destruct (pointee_cases (start x)) as [[_ ->]|[i ->]]; [easy|]. rewrite pointee_identity. unfold identity. intros ?.
    rewrite (position_low N M least) by (auto; lia). split; [|easy]. intros ? [<-|[]]. apply Hl, in_everyone. lia. }
  split; [easy|apply targets_spec|..]; cbn [loc var clk initial instance initial_value initial_location]; intros x;
    rewrite ?decode_code, ?base_rename; try easy.
  - intros Hx. now destruct (Hp x N Hx) as [-> ?].
  - destruct x; [|easy]. intros _ [_ ?]. simpl. now rewrite (only_counters_start_at_size U).
  - intros Hx. now destruct (Hp x N Hx) as (-> & _ & ->), (Hp x (length M) Hx) as [-> _].
  - intros _ _. simpl. apply part_length in HM. destruct (starts_at_size x); lia.
Qed.

(** All members start on one side of a tally. *)
Lemma initial_number t side : exists b :
  bool, forall n M, number t side (@initial (instance n)) M = if b then length M else 0.
Proof.
  pose (b := eqb (inside t (@initial (instance 0)) 0) side). exists b. intros n M. unfold number.
  rewrite (filter_ext _ (fun _ => b)); [destruct b; induction M; simpl; congruence|].
  intros i. unfold b, inside. simpl. now rewrite !decode_code.
Qed.

Lemma cap_le t side : In t tallies -> cap t side <= caps.
Proof. unfold caps. induction tallies as [|t' l IH]; simpl; [easy|]. intros [->|?%IH]; destruct side; lia. Qed.

(** The term least + k. *)
Theorem initial_extends views : (forall n, least <= n <= n0 -> G k views n (@initial (instance n))) ->
  forall N, least <= N -> G k views N (@initial (instance N)).
Proof.
  intros H N HN. destruct (le_lt_dec N n0) as [|Hbig]; [auto|]. assert (Hb := bounds). apply (G_extends U); [easy| |].
  - intros x t Ex.
    generalize (G_tied _ _ _ _ (H least ltac:(lia)) x t Ex) (G_tied _ _ _ _ (H (S least) ltac:(lia)) x t Ex).
    destruct (initial_number t true) as [b Eb]. rewrite !Eb. unfold everyone. rewrite !seq_length.
    cbn [var initial initial_value instance]. rewrite decode_code. unfold start_at. destruct b, (starts_at_size x); lia.
  - intros K ? HK. assert (Hl : incl (everyone least) (everyone N)) by (intros i; rewrite !in_everyone; lia).
    destruct (small_set Hbig (keeping_and (keeping_these Hl) (keeping_these HK))) as (M & HM & El & [] & ? & ?).
    { unfold everyone. rewrite seq_length. lia. }
    exists M, (@initial (instance (length M))). do 2 (split; [easy|]).
    split; [now apply initial_restricts|split; [|auto]].
    intros t side ?%(cap_le t side). unfold capped. destruct (initial_number t side) as [b Eb]. rewrite !Eb.
    unfold everyone. rewrite seq_length. destruct b; lia.
Qed.

(** * Steps *)

Section Steps.
Context {I : interface} {views : view -> Prop} {N : nat} {s :
  state} (HI : shares_channels I) (big : n0 < N) (HG : G k views N s).

Hypothesis no_error : forall n r a os, least <= n <= n0 -> G k views n r -> ready_at n I r a os -> ~ fails_at n r os.

Lemma small_sound {a M r ms} : checked (length M) -> reduces N M s r -> repeats I a N M s r ms ->
  ~ fails_at (length M) r (offers (length M) r (restrict_moves M ms)).
Proof. intros [Hn Hk] H Hr. apply (no_error _ _ a); [easy|now apply (G_restricts U HG H)|apply Hr]. Qed.

Lemma small_runs {a M r ms h} :
  checked (length M) -> reduces N M s r -> repeats I a N M s r ms -> follows N M h ms s r ->
  exists s' r', play N ms s = Some s' /\ play (length M) (restrict_moves M ms) r = Some r' /\ restricts N M s' r'.
Proof.
  intros Hc H Hr Hf. destruct (play _ _ r) as [r'|] eqn:Er; [destruct (Hf r' Er) as (s' & ? & ? & _); eauto|].
  destruct (small_sound Hc H Hr). right. left. now rewrite fire_play.
Qed.

(** The member whose offer, update or invariant faults takes the place of the [k]. *)
Theorem no_error_extends a os : ready_at N I s a os -> ~ fails_at N s os.
Proof.
  intros Hr. destruct (joint_moves _ _ _ _ _ (proj1 Hr)) as (ms & Hms & ->). assert (Hb := bounds).
  destruct (keeping_step I views N s a ms HI HG Hms Hr) as (Hready & h & Hk). unfold fails. rewrite fire_play.
  intros [(? & (m & <- & Hm)%in_map_iff & ?)%existsb_exists|[Ep|(s' & ? & Ep & Hw & (p & <- & Hp)%in_map_iff & Hf)]];
    try (rewrite Ep in Hk; simpl in Hk).
  - destruct (small_set big (keeping_and Hready (keeping_who N m (proj1 (Forall_forall _ _) Hms m Hm))))
      as (M & _ & _ & Hc & [Hred Hrep] & ?); [lia|].
    apply (small_sound Hc Hred Hrep). left. now apply (repeats_faulty _ _ _ _ _ _ _ Hrep m).
  - destruct (small_set big Hk) as (M & _ & _ & Hc & [Hred Hrep] & Hf & _); [lia|].
    destruct (small_runs Hc Hred Hrep Hf) as (? & ? & ? & _). congruence.
  - assert (Hin : kept (everyone N) p) by now apply in_roster in Hp as [_ ?%in_copies].
    destruct (small_set big (keeping_and Hk (keeping_these Hin))) as (M & HM & _ & Hc & ([Hred Hrep] & Hfo & _) & Hkp).
    { destruct p; simpl; lia. }
    destruct (small_runs Hc Hred Hrep Hfo) as (s2 & r' & ? & ? & H'). replace s2 with s' in * by congruence.
    apply (small_sound Hc Hred Hrep). right. right. exists r', (rename M p). rewrite fire_play. split; [easy|].
    split; [apply (within_restricts U H' Hw)|]. split; [now apply in_processes, (roster_renamed N)|].
    now apply (invariant_restricts U p H' Hp Hkp).
Qed.

(** The step from [s] to [s'] is one from [r] to [r'] among the members [M]. *)
Record shrinks a ms s' M r r' := {
  shrinks_start : reduces N M s r;
  shrinks_G : G k views (length M) r;
  shrinks_repeats : repeats I a N M s r ms;
  shrinks_step : step_at (length M) I r a (offers (length M) r (restrict_moves M ms)) r';
  shrinks_end : restricts N M s' r';
  shrinks_witnessed : witnessed N M s' }.

Lemma keeping_shrinks a ms s' : Forall (is_move N) ms -> step_at N I s a (offers N s ms) s' ->
  exists h, keeping N step_cost (fun M => checked (length M) -> exists r r', shrinks a ms s' M r r' /\
    forall x t, tally_of x = Some t -> var s' (Shared x) = changed N (var s (Shared x)) (h x) /\
      var r' (Shared x) = changed (length M) (var r (Shared x)) (h x)).
Proof.
  intros Hms (Hr & _ & Ep & Hv). rewrite fire_play in Ep.
  destruct (keeping_step I views N s a ms HI HG Hms Hr) as (_ & h & Hk). exists h. rewrite Ep in Hk.
  apply (keeping_weaken Hk); [simpl; lia|]. intros M _ ([H Hrep] & Hf & Hw) Hc.
  destruct (small_runs Hc H Hrep Hf) as (_ & r' & _ & Er & _), (Hf r' Er) as (s2 & ? & H' & ?).
  replace s2 with s' in * by congruence. exists (restrict M s), r'. split; [|easy].
  split; auto; [apply (G_restricts U HG H), Hc|]. split; [apply Hrep|]. split; [|split].
  - apply not_true_is_false. intros ?. apply (small_sound Hc H Hrep). now left.
  - now rewrite fire_play.
  - apply (valid_restricts U H' Hv).
Qed.

Hypothesis counter : forall n r a os r', least <= n <= n0 -> G k views n r -> step_at n I r a os r' -> tied n r'.

(** Compare [n0 - 1] members with these and any other. *)
Theorem tied_extends a ms s' : Forall (is_move N) ms -> step_at N I s a (offers N s ms) s' -> tied N s'.
Proof.
  intros Hms Hs x t Ex. destruct (keeping_shrinks a ms s' Hms Hs) as [h Hk]. assert (Hb := bounds).
  destruct (keeping_exists (n0 - 1) Hk) as (M & HM & El & Hall); [lia|].
  assert (H : forall L, part N L -> incl M L -> n0 - 1 <= length L <= n0 ->
    var s' (Shared x) = changed N (var s (Shared x)) (h x) /\
    Z.of_nat (number t true s' L) = changed (length L) (Z.of_nat (number t true s L)) (h x)).
  { intros L HL Hi ?. destruct (Hall L HL Hi) as (r & r' & [Hr Hg _ Hst Hr' _] & Hc); [red; lia|].
    destruct (Hc x t Ex) as [? Er]. split; [easy|].
    rewrite <- (number_restricts Hr), <- (number_restricts Hr'), <- (tied_after _ _ _ _ Hr x t Ex), <- Er.
    symmetry. eapply counter; eauto. lia. }
  destruct (H M HM (incl_refl _)) as [-> H0]; [lia|]. rewrite (G_tied _ _ _ _ HG x t Ex).
  rewrite <- (seq_length N 0) at 1. symmetry. apply (change_extends N M); auto.
  intros i L HL Hp. apply H; [easy|intros j ?; rewrite Hp; now right|rewrite (Permutation_length Hp); simpl; lia].
Qed.

(** The step shrinks. If each small copy of it leads into a set, it does so itself. *)
Theorem step_extends a ms s' : Forall (is_move N) ms -> step_at N I s a (offers N s ms) s' ->
  (exists M r r', checked (length M) /\ shrinks a ms s' M r r') /\
  forall views', (forall M r r', checked (length M) -> shrinks a ms s' M r r' -> G k views' (length M) r') ->
    G k views' N s'.
Proof.
  intros Hms Hs. destruct (keeping_shrinks a ms s' Hms Hs) as [h Hk]. assert (Hb := bounds). split.
  - destruct (small_set big Hk) as (M & _ & _ & Hc & H); [lia|]. destruct (H Hc) as (r & r' & ? & _). eauto.
  - intros views' Hv. apply (G_extends U); [easy|now apply (tied_extends a ms)|]. intros K ? HK.
    destruct (small_set big (keeping_and Hk (keeping_these HK))) as (M & _ & _ & Hc & HQ & ?); [lia|].
    destruct (HQ Hc) as (r & r' & Hsh & _). exists M, r'. split; [easy|]. split; [apply Hc|].
    split; [apply Hsh|split; [apply Hsh|eauto]].
Qed.

End Steps.
End Cutoff.
