(** A family that meets every hypothesis of Family.v: a lock with a pointer, a tied counter, clocks, a quantifier,
    and a broadcast with a flag. Identities start at 1, and each member has a variable [busy] and a clock [x].

    | Edge    | Locations        | Guard               | Channel | Update                                     |
    | acquire | idle to critical | users == 0          |         | lock = me, users += 1, busy = 1, x = 0     |
    | release | critical to idle | x >= 1              | free!   | lock = 0, users -= 1, busy = 0, x = 0      |
    | queue   | idle to waiting  | exists (j) busy[j]  |         |                                            |
    | wake    | waiting to idle  |                     | free?   | woken = 1                                  |

    [critical] has the invariant x <= 2, and [users] the range from 0 to the size. *)

From Ttsb Require Export Family.
Local Open Scope nat_scope.

(** * The pattern *)

(** Locations, variables, clocks, channels and processes are each numbered on their own. *)
Notation idle := 0.
Notation critical := 1.
Notation waiting := 2.
Notation lock := (Shared 0).
Notation users := (Shared 1).
Notation woken := (Shared 2).
Notation free := (Shared 0).
Notation process i := (Own i 0).
Notation busy i := (Own i 3).
Notation timer i := (Own i 0).

Definition me (ids : list nat) := hd 0 ids.

Definition provided (b : bool) : option (list constraint * bool) := if b then Some ([], false) else None.

Definition effect_of (values : name -> option Z) (times : name -> option nat) :=
  {| stored x := values (decode x); assigned x := times (decode x) |}.

Definition turn i holder count is_busy := effect_of
  (fun c => match c with
    | lock => Some holder | users => Some count | busy j => if j =? i then Some is_busy else None | _ => None
    end)
  (fun c => match c with timer j => if j =? i then Some 0 else None | _ => None end).

Definition acquire := {|
  from := idle; to := critical; selects := 0; guard_cost := 0; update_cost := 0;
  guard_at _ _ a := provided (a users =? 0)%Z;
  sync_at _ _ _ := Some Internal;
  update_at n ids a :=
    if (a users <? Z.of_nat n)%Z then Some (turn (me ids) (1 + Z.of_nat (me ids)) (a users + 1) 1) else None |}.

Definition release := {|
  from := critical; to := idle; selects := 0; guard_cost := 0; update_cost := 0;
  guard_at _ ids _ := Some ([Build_constraint None (Some (timer (me ids) : nat)) false (-1)], false);
  sync_at _ _ _ := Some (Send free);
  update_at _ ids a := if (0 <? a users)%Z then Some (turn (me ids) 0 (a users + -1) 0) else None |}.

Definition queue := {|
  from := idle; to := waiting; selects := 0; guard_cost := 1; update_cost := 0;
  guard_at n _ a := provided (existsb (fun j => (a (busy j) =? 1)%Z) (everyone n));
  sync_at _ _ _ := Some Internal;
  update_at _ _ _ := Some (effect_of (fun _ => None) (fun _ => None)) |}.

Definition wake := {|
  from := waiting; to := idle; selects := 0; guard_cost := 0; update_cost := 0;
  guard_at _ _ _ := provided true;
  sync_at _ _ _ := Some (Receive free);
  update_at _ _ _ := Some (effect_of (fun c => match c with woken => Some 1%Z | _ => None end) (fun _ => None)) |}.

(** The one edge of the shared process 1, which is the abstraction. *)
Definition signal := {|
  from := idle; to := idle; selects := 0; guard_cost := 0; update_cost := 0;
  guard_at _ _ _ := provided true;
  sync_at _ _ _ := Some (Send free);
  update_at _ _ _ := Some (effect_of (fun _ => None) (fun _ => None)) |}.

Definition using_it := {| of_location := true; watched := 0; values := Z.eqb 1; cap side := if side then 1 else 0 |}.

Local Instance turnstile : pattern := {|
  first := 1; listed := [0]; is_template := Nat.eqb 0;
  start _ := 0%Z; starts_at_size _ := false; start_location _ := idle; kind_at _ _ := Ordinary;
  invariant_at q l _ ids _ :=
    let bounded := (q =? 0) && (l =? critical) in
    Some (if bounded then [Build_constraint (Some (timer (me ids) : nat)) None false 2] else [], false);
  schemas q := if q =? 0 then [acquire; release; queue; wake] else [signal];
  is_broadcast _ := true; is_urgent _ := false;
  holders := [0]; tallies := [using_it]; tally_of x := if x =? 1 then Some using_it else None |}.

Local Instance turnstile_terms : terms := {|
  least := 1; k := 1; lead := 2; rounds := 2; committers := 0; writers := 1; goal_cost := 2;
  flags _ _ := [Flag 2]; flag_value _ _ _ := 1%Z |}.

Example turnstile_bound : n0 = 7.
Proof. reflexivity. Qed.

Definition exclusion n s :=
  forall i j, i < n -> j < n -> loc s (process i) = critical -> loc s (process j) = critical -> i = j.

(** A member is critical just if the lock points to it. *)
Definition lock_views v := Forall (fun p => own_places p 0 = critical <-> held_by p = 0) (parts v).

(** * It is uniform *)

Local Arguments Z.add : simpl never.

Ltac each H := simpl in H; repeat destruct H as [<-|H]; [..|destruct H].

Lemma its_processes n p : In p (roster n) -> exists i, p = process i /\ i < n.
Proof. intros [(i & <- & ?%in_everyone)%in_map_iff|[]]%in_app_or. eauto. Qed.

Lemma its_moves n m :
  is_move n m -> exists i e, m = Build_move (process i) e [] /\ i < n /\ In e [acquire; release; queue; wake].
Proof.
  destruct m as [p e l]. intros [(i & E & ?)%its_processes (_ & He & El & _)%in_moves]. simpl in E, El. subst p.
  exists i, e.
  split; [|easy]. each He; now destruct l.
Qed.

Lemma its_listener q e x : may_listen q e x -> e = wake.
Proof. intros [([<-|[]] & He & n & ids & a & c & E & _) _]. now each He. Qed.

Lemma its_counter x t : tally_of x = Some t -> x = 1 /\ t = using_it.
Proof. simpl. destruct (Nat.eqb_spec x 1); [now intros [= <-]|easy]. Qed.

Lemma position_equal M i j : In i M -> In j M -> (position M j =? position M i) = (j =? i).
Proof. intros. apply eq_true_iff_eq. rewrite !Nat.eqb_eq. split; [now apply position_injective|congruence]. Qed.

Lemma turn_uniform N M s r i z d b : In i M -> same_effect N M (fun _ => Some (Add d)) s r
  (turn i z (var s users + d) b) (turn (position M i) (renumber M z) (var r users + d) b).
Proof.
  intros Hi. split; cbn [turn effect_of stored assigned].
  - intros [x|j x]; rewrite !decode_code, ?kept_own; [easy|]. intros Hj. simpl. now rewrite position_equal.
  - intros [x|j x]; rewrite !decode_code, ?kept_own; simpl; [|intros; now rewrite position_equal].
    destruct x as [|[|]]; intuition easy.
  - intros x [<-|[]]. now rewrite decode_code.
  - intros x t [-> _]%its_counter. now rewrite decode_code.
Qed.

Lemma quiet_uniform N M s r (f : name -> option Z) :
  f lock = None -> f users = None -> (forall i x, f (Own i x) = None) ->
  let u := effect_of f (fun _ => None) in same_effect N M (fun _ => None) s r u u.
Proof.
  intros El Eu Eo. split; cbn [effect_of stored assigned]; [easy|..].
  - intros []; rewrite !decode_code; simpl; now rewrite ?Eo.
  - intros x [<-|[]]. now rewrite decode_code, El.
  - intros x t [-> _]%its_counter. now rewrite decode_code, Eu.
Qed.

Lemma provided_same Q (g g' : convex) s r b :
  g (var s) = provided b -> g' (var r) = provided b -> same_convex Q g s g' r.
Proof. unfold same_convex. intros -> ->. destruct b; simpl; auto. Qed.

Lemma guards_uniform N m s :
  is_move N m -> keeping N (guard_cost (rule m)) (fun M => forall r, reduces N M s r -> incl (named m) M ->
  same_convex (guard_cost (rule m) = 0) (guard (edge_at N m)) s (guard (edge_at (length M) (rename_move M m))) r).
Proof.
  intros (i & e & -> & Hi & He)%its_moves. each He.
  - apply keeping_nobody. intros M _ r [H Hw Hs Hr] _. eapply provided_same; [reflexivity|]. simpl. f_equal.
    rewrite (Hs 1 _ eq_refl), (Hr 1 _ eq_refl), (number_restricts H). specialize (Hw using_it true (in_eq _ _)).
    unfold capped in Hw. cbn [cap using_it] in Hw. apply eq_true_iff_eq. rewrite !Z.eqb_eq. lia.
  - apply keeping_nobody. intros M _ r H Hn. assert (E := same_clocks _ _ _ _ H (timer i) Hn). simpl in E.
    red. simpl. rewrite !Forall_cons_iff. unfold holds. simpl. rewrite E. intuition.
  - set (test := fun j => (var s (busy j) =? 1)%Z).
    assert (Hk : keeping N 1 (fun M => existsb test M = existsb test (everyone N))).
    { destruct (existsb test (everyone N)) eqn:E.
      - apply existsb_exists in E as (j & ?%in_everyone & ?). exists [j]. split; [easy|]. intros M _ HM.
        apply existsb_exists. eauto using in_eq.
      - apply keeping_nobody. intros M HM%part_incl. apply not_true_is_false. intros (j & ? & ?)%existsb_exists.
        apply not_true_iff_false in E. apply E, existsb_exists. eauto. }
    apply (keeping_weaken Hk); [easy|]. intros M HM E r H _. eapply provided_same; [reflexivity|]. simpl. f_equal.
    fold test. rewrite <- E, <- (positions _ _ HM). apply eq_true_iff_eq. rewrite !existsb_exists.
    assert (Ev : forall j, In j M -> var r (busy (position M j)) = var s (busy j)).
    { intros j ?. apply (same_data _ _ _ _ H (busy j)); [now apply kept_own|easy]. }
    split; [intros (? & (j & <- & Hj)%in_map_iff & Et); rewrite Ev in Et; eauto|].
    intros (j & Hj & ?). exists (position M j). rewrite Ev; auto using in_map.
  - apply keeping_nobody. intros. now apply provided_same with true.
Qed.

Lemma updates_uniform N m s : is_move N m -> exists h, forall M r v, restricts N M s r -> incl (named m) M ->
  update (edge_at (length M) (rename_move M m)) (var r) = Some v ->
  exists u, update (edge_at N m) (var s) = Some u /\ same_effect N M h s r u v.
Proof.
  intros (i & e & -> & Hi & He)%its_moves.
  each He; [exists (fun _ => Some (Add 1))|exists (fun _ => Some (Add (-1)))|exists (fun _ => None)..];
    intros M r v H [Hn _]%incl_cons_inv; assert (Hc := close_counters _ _ _ _ H 1 _ eq_refl); simpl.
  3, 4: intros [= <-]; eexists; split; [reflexivity|now apply quiet_uniform].
  all: destruct (_ <? _)%Z eqn:E; [intros [= <-]|easy]; apply Z.ltb_lt in E.
  all: rewrite (proj2 (Z.ltb_lt _ _)) by lia; eexists; split; [reflexivity|].
  - generalize (turn_uniform N M s r i (identity i) 1 1 Hn). now rewrite renumber_identity.
  - apply (turn_uniform N M s r i 0 (-1) 0 Hn).
Qed.

Lemma turn_local i z c b j x : stored (turn i z c b) (Own j x) <> None -> j = i.
Proof. simpl. rewrite decode_code. destruct (Nat.eqb_spec j i); [easy|]. now destruct x as [|[|[|[|]]]]. Qed.

Lemma turnstile_uniform : family_uniform.
Proof.
  split; try easy.
  - now intros x [<-|[]].
  - intros N M s r p l H (i & -> & _)%its_processes Hk. assert (E := same_clocks _ _ _ _ H (timer i) Hk). simpl in E.
    red. simpl. destruct (l =? _); [|intuition]. rewrite !Forall_cons_iff. unfold holds. simpl. rewrite E. intuition.
  - intros N m s Hm. apply (keeping_weaken (guards_uniform N m s Hm)); [easy|]. intros M _ H r ? ?. split; [auto|].
    apply its_moves in Hm as (i & e & -> & _ & He). each He; simpl; unfold rename_code; now rewrite ?decode_code.
  - intros N m s [h H]%(updates_uniform N m s). exists h. apply keeping_nobody. auto.
  - intros n m a c (i & e & -> & _ & He)%its_moves. each He; intros [[= <-]|[= <-]]; now rewrite decode_code.
  - intros n m a u (i & e & -> & _ & He)%its_moves.
    each He; cbn [update edge_at rule update_at acquire release queue wake].
    1, 2: destruct (_ <? _)%Z; [|easy]; intros [= <-]; split; [intros j x ->%turn_local; now left|].
    3, 4: intros [= <-]; split; [intros j x; simpl; now rewrite ?decode_code|].
    all: intros x z [<-|[]]; cbn [stored turn effect_of]; rewrite ?decode_code; try easy; intros [= <-]; try easy.
    change (incl (pointee (identity i)) ([i] ++ targets a)). rewrite pointee_identity. now apply incl_appl.
  - now intros q e x ->%its_listener.
  - now intros n m a c (i & e & -> & _)%its_moves.
  - intros n m i q x a u _ _ E%its_listener. simpl. rewrite E. intros [= <-].
    split; [intros; simpl; now rewrite decode_code|].
    intros [y|y] z; simpl; [rewrite decode_code|easy]. destruct y as [|[|[|]]]; try easy. intros [= <-]. auto.
Qed.

Lemma turnstile_terms_suffice : terms_suffice.
Proof. split; try easy; simpl; auto. intros q e [<-|[]] He. each He; cbv; lia. Qed.

Lemma exclusion_uniform : goal_uniform exclusion.
Proof.
  intros N s Hs.
  assert (exists i j, i < N /\ j < N /\ loc s (process i) = critical /\ loc s (process j) = critical /\ i <> j)
    as (i & j & ? & ? & Ei & Ej & Hne) by (apply NNPP; intros Hn; apply Hs; intros i j ? ? ? ?; apply NNPP; eauto 9).
  exists [i; j]. split; [easy|]. intros M HM HW r Hr Hex.
  assert (Hc : forall x, In x M -> position M x < length M /\ loc r (process (position M x)) = loc s (process x)).
  { intros x Hx. rewrite <- in_everyone, <- (positions _ _ HM). split; [now apply in_map|].
    now apply (same_locations _ _ _ _ Hr (process x)), kept_own. }
  assert (In i M /\ In j M) as [Hi Hj] by (split; apply HW; simpl; auto).
  destruct (Hc i Hi), (Hc j Hj). apply Hne, (position_injective M), Hex; congruence.
Qed.

(** * It meets the obligations

    The argument is the same for each size, so it stands in for the checker's enumeration. *)

Section Size.
Variable n : nat.
Hypothesis positive : 1 <= n.

Record locked s := {
  counted : var s users = Z.of_nat (number using_it true s (everyone n));
  pointing : incl (pointee (var s lock)) (everyone n);
  holding : forall i, i < n -> loc s (process i) = critical <-> var s lock = identity i }.

Lemma G_locked s : G k lock_views n s <-> locked s /\ @valid (instance n) (processes n) s.
Proof.
  assert (E : forall i, lock_views (view_of n s [i]) <-> (loc s (process i) = critical <-> var s lock = identity i)).
  { intros i. unfold lock_views. simpl. rewrite Forall_cons_iff. unfold member_part_of, class. simpl.
    destruct (Z.eqb_spec (var s lock) (identity i)); intuition easy. }
  assert (Em : min k n = 1) by (change k with 1; lia). split.
  - intros [Ht ? Hp Hv]. split; [split|easy]; [now apply Ht|apply (targets_spec _ _), in_eq; easy|].
    intros i ?%in_everyone. apply E, Hv; [repeat constructor; easy|now intros ? [<-|[]]|easy].
  - intros [[] ?]. split; [now intros x t [-> ->]%its_counter|easy|apply targets_spec; now intros x [<-|[]]|].
    rewrite Em. intros [|i [|]] _ HK; try easy. intros _. apply E, holding0, in_everyone, HK, in_eq.
Qed.

Lemma inside_critical s i : eqb (inside using_it s i) true = (loc s (process i) =? critical).
Proof.
  unfold inside. cbn [values of_location watched using_it]. apply eq_true_iff_eq.
  rewrite eqb_true_iff, Z.eqb_eq, Nat.eqb_eq. lia.
Qed.

Lemma moved o u s i j :
  owner o = process i -> loc (apply o u s) (process j) = if j =? i then target (via o) else loc s (process j).
Proof.
  intros E. simpl. rewrite E. replace (_ =? process i) with (j =? i); [easy|].
  apply eq_true_iff_eq. rewrite code_equal, Nat.eqb_eq. split; congruence.
Qed.

Lemma number_moved o u s i : owner o = process i -> i < n ->
  number using_it true (apply o u s) (everyone n) + Nat.b2n (loc s (process i) =? critical) =
  number using_it true s (everyone n) + Nat.b2n (target (via o) =? critical).
Proof.
  intros E (l & l' & El)%in_everyone%in_split. assert (Hd : NoDup (everyone n)) by apply seq_NoDup.
  rewrite El in *. apply NoDup_remove_2 in Hd. unfold number. rewrite !(filter_ext _ _ (inside_critical _)).
  rewrite !(count_permuted _ _ _ (Permutation_sym (Permutation_middle l l' i)) : length _ = _). unfold count.
  cbn [filter].
  rewrite (moved o u s i i E), Nat.eqb_refl, (filter_ext_in _ (fun j => loc s (process j) =? critical) (l ++ l')).
  - destruct (target _ =? _), (loc s _ =? _); simpl; lia.
  - intros j ?. rewrite (moved o u s i j E). destruct (Nat.eqb_spec j i); congruence.
Qed.

Lemma somebody s i : locked s -> i < n -> loc s (process i) = critical -> (0 < var s users)%Z.
Proof.
  intros [-> _ _] ?%in_everyone E. unfold number.
  assert (Hi : In i (filter (fun i => eqb (inside using_it s i) true) (everyone n))).
  { apply filter_In. now rewrite inside_critical, E. }
  destruct (filter _ _); [easy|simpl length; lia].
Qed.

Lemma locked_quiet o u s i :
  owner o = process i -> i < n -> loc s (process i) <> critical -> target (via o) <> critical ->
  stored u lock = None -> stored u users = None -> locked s -> locked (apply o u s).
Proof.
  intros E Hi Hl Ht El Eu [Hc Hp Hh]. split; cbn [var apply]; rewrite ?El, ?Eu; [|easy|].
  - generalize (number_moved o u s i E Hi). rewrite !(proj2 (Nat.eqb_neq _ _)) by easy. simpl Nat.b2n. lia.
  - intros j Hj. rewrite (moved o u s i j E), <- Hh by easy. destruct (Nat.eqb_spec j i); [now subst|easy].
Qed.

Notation can_at := (@can (instance n) (processes n)).

Lemma its_offers s l o : can_at s l o -> exists i e, i < n /\ In e [acquire; release; queue; wake] /\
  owner o = process i /\ via o = edge_at n (Build_move (process i) e []) /\ loc s (process i) = from e /\
    faulty o = false /\
  guard_at e n [i] (var s) <> None /\ sync_at e n [i] (var s) = Some l.
Proof.
  intros [H _]. destruct (makes_move _ _ _ _ H) as (m & Hm & ->). apply makes_spec in H as (El & Hg & <-); [|easy].
  apply its_moves in Hm as (i & e & -> & Hi & He). exists i, e. do 2 (split; [easy|]).
  do 2 (split; [apply offer_owner|]).
  split; [easy|]. revert Hg. unfold offer_at, offer_of.
  each He; simpl; try easy; unfold provided; [destruct (_ =? _)%Z|destruct (existsb _ _)]; easy.
Qed.

Lemma lead_locked s l o :
  can_at s l o -> locked s -> exists u, update (via o) (var s) = Some u /\ locked (apply o u s) /\
  (l <> Internal -> target (via o) = idle).
Proof.
  intros (i & e & Hi & He & Eo & Ev & El & _ & Hg & Es)%its_offers H.
  assert (Hn := fun u => number_moved o u s i Eo Hi).
  assert (Hm := fun u j => moved o u s i j Eo). rewrite El in Hn. rewrite Ev in Hn, Hm |- *.
  each He; simpl in Hg, El |- *.
  - destruct (Z.eqb_spec (var s users) 0) as [E0|]; [|easy]. rewrite (proj2 (Z.ltb_lt _ _)) by lia.
    eexists. split; [reflexivity|]. split; [|now injection Es as <-].
    split; cbn [var apply stored turn effect_of]; rewrite decode_code.
    + rewrite (counted _ H) at 1. specialize (Hn (turn i (1 + Z.of_nat i) (var s users + 1) 1)). simpl Nat.b2n in Hn.
      lia.
    + change (incl (pointee (identity i)) (everyone n)). rewrite pointee_identity. intros ? [<-|[]].
      now apply in_everyone.
    + intros j Hj. rewrite Hm. generalize (somebody s j H Hj). unfold identity. destruct (Nat.eqb_spec j i); simpl; lia.
  - rewrite (proj2 (Z.ltb_lt _ _)) by now apply (somebody s i). eexists. split; [reflexivity|]. split; [|easy].
    split; cbn [var apply stored turn effect_of]; rewrite decode_code; [|easy|].
    + rewrite (counted _ H) at 1. specialize (Hn (turn i 0 (var s users + -1) 0)). simpl Nat.b2n in Hn. lia.
    + intros j Hj. rewrite Hm. generalize (holding _ H i Hi) (holding _ H j Hj). unfold identity.
      destruct (Nat.eqb_spec j i); simpl; lia.
  - eexists. split; [reflexivity|]. split; [|now injection Es as <-].
    apply (locked_quiet o _ s i); rewrite ?Ev, ?El; easy.
  - eexists. split; [reflexivity|]. split; [|easy].
    apply (locked_quiet o _ s i); rewrite ?Ev, ?El; simpl; now rewrite ?decode_code.
Qed.

Lemma receivers_locked s0 os : (forall o, In o os -> exists c, can_at s0 (Receive c) o) -> forall s, locked s ->
  (forall i, loc s (process i) = critical -> loc s0 (process i) = critical) -> exists s', fire os s = Some s' /\
    locked s'.
Proof.
  induction os as [|o os IH]; intros Hos s H Hl; [now exists s|].
  destruct (Hos o (in_eq _ _)) as [c (i & e & Hi & He & Eo & Ev & El & _ & _ & Es)%its_offers]. each He; try easy.
  cbn [fire]. rewrite Ev. apply IH; auto using in_cons.
  - apply (locked_quiet o _ s i); rewrite ?Ev; simpl; rewrite ?decode_code; try easy. intros E%Hl. now rewrite E in El.
  - intros j. rewrite (moved _ _ _ i), Ev by easy. destruct (j =? i); [easy|auto].
Qed.

Section Open.
Variable I : interface.
Hypothesis no_input : forall c, ~ input I c.

Lemma ready_locked s a os : @ready (instance n) I (processes n) s a os -> locked s ->
  existsb faulty os = false /\ exists s', fire os s = Some s' /\ locked s'.
Proof.
  intros [Hj _] H. split.
  { apply not_true_is_false. intros (o & (? & ? & ?)%(joint_can _ _ _ _ _ Hj)%its_offers & ?)%existsb_exists.
    intuition congruence. }
  destruct Hj as [o Ho| |c o os _ _ Ho Hl| |c o os _ _ Ho Hl| |c ? _ []%no_input]; try easy;
    destruct (lead_locked _ _ _ Ho H) as (u & Eu & ? & Et); cbn [fire]; rewrite Eu; [eauto|..];
    (apply (receivers_locked s); [eauto using listeners_can|easy|]); intros i; simpl; rewrite Et by easy;
      now destruct (_ =? _).
Qed.

Lemma turnstile_no_error s a os :
  G k lock_views n s -> @ready (instance n) I (processes n) s a os -> ~ @fails (instance n) (processes n) s os.
Proof.
  intros [H _]%G_locked Hr. destruct (ready_locked s a os Hr H) as (? & ? & ? & _).
  intros [|[|(? & ? & _ & _ & _ & ? & ?)]]; easy || congruence.
Qed.

Lemma turnstile_step s a os s' :
  G k lock_views n s -> @open_step (instance n) I (processes n) s a os s' -> G k lock_views n s'.
Proof.
  intros [H _]%G_locked (Hr & _ & ? & ?). destruct (ready_locked s a os Hr H) as (_ & ? & ? & ?). apply G_locked.
  split; congruence.
Qed.

End Open.

Lemma turnstile_initial : G k lock_views n (@initial (instance n)).
Proof.
  assert (E : forall x, var (@initial (instance n)) (Shared x) = 0%Z) by (intros; simpl; now rewrite decode_code).
  apply G_locked. split; [split; rewrite E|split; intros p _; [|now intros []]].
  - unfold number. now induction (everyone n) at 1.
  - easy.
  - intros i _. unfold identity. simpl. lia.
  - exists [], false. simpl. now rewrite andb_false_r.
Qed.

Lemma turnstile_delay s t : G k lock_views n s -> @delay (instance n) (processes n) s t -> G k lock_views n (shift s t).
Proof. intros [[] _]%G_locked Hd. apply G_locked. split; [now split|apply Hd]. Qed.

Lemma turnstile_obligations : obligations lock_views exclusion n.
Proof.
  assert (steps : forall s s', G k lock_views n s -> @step (instance n) (processes n) s s' -> G k lock_views n s').
  { intros s s' H (os & Hs & _). revert H Hs. now apply turnstile_step. }
  split; auto using turnstile_initial, turnstile_delay.
  - intros s os H (Hr & Hf & _). revert H Hr Hf. now apply turnstile_no_error.
  - intros s [[_ _ H] _]%G_locked i j Hi Hj. rewrite !H by easy. unfold identity. lia.
  - intros s s' H Hs. apply (steps s s' H Hs).
Qed.

(** * The members, seen through [free], are a process that may send it at any time *)

Definition outlet := Build_interface (fun _ => False) (eq (code free)) [] (fun _ => []) [] (fun _ => False).
Definition sender := [code (Shared 1)].
Definition sending := Build_offer (Shared 1) (edge_at 0 (Build_move (Shared 1) signal [])) (Send free) [] false false.

Definition sender_views s v := loc s (Shared 1) = idle /\ lock_views v.
Definition sender_answers (_ : state) c := match label_of c with Tau => [] | _ => edges_taken [sending] end.

Lemma sender_valid s : @valid (instance n) sender s.
Proof. split; intros ? [<-|[]]; [exists [], false; simpl; now rewrite decode_code|now intros []]. Qed.

Lemma pairs_locked r s : pairs sender sender_views n r s <-> loc s (Shared 1) = idle /\ G k lock_views n r.
Proof.
  split; [intros [[? ? ? Hv] _]|intros [? [? ? ? Hv]]; split; [|apply sender_valid]].
  - split; [|split; auto; intros; now apply Hv].
    apply (Hv [0]); [repeat constructor; easy| |change k with 1; simpl length; lia].
    intros ? [<-|[]]. now apply in_everyone.
  - split; auto. split; auto.
Qed.

Lemma sender_replies r s a os r' c :
  pairs sender sender_views n r s -> @open_step (instance n) outlet (processes n) r a os r' ->
  label_of c = a -> is_committed c = existsb commits os ->
  exists s', @answered _ outlet sender sender_answers (instance n) s c s' /\ pairs sender sender_views n r' s'.
Proof.
  intros [El HG]%pairs_locked Hs Ea Ec. apply (turnstile_step outlet (fun _ F => F) _ _ _ _ HG) in Hs as HG'.
  destruct Hs as [[Hj _] _]. unfold answered, sender_answers. rewrite Ea, Ec.
  assert (a = Tau \/ a = Output free) as [-> | ->] by (destruct Hj; simpl in *; intuition congruence).
  { exists s. rewrite pairs_locked. auto. }
  eexists. split; [right; exists [sending]; split; [easy|split; [split; [split; [|easy]|]|]]|].
  - apply broadcast_output; try easy; [|apply deaf; [easy|constructor]].
    repeat split; simpl; rewrite ?decode_code; simpl; auto.
  - split; [easy|split; [reflexivity|apply sender_valid]].
  - symmetry. apply not_true_is_false. intros (o & Ho & E)%existsb_exists.
    destruct (joint_can _ _ _ _ _ Hj o Ho) as [(m & (i & e & -> & _ & He)%its_moves & ->)%makes_move _]. revert E.
    unfold offer_at, offer_of. each He; simpl; try easy; now destruct (provided _) as [[]|].
  - apply pairs_locked. simpl. now rewrite Nat.eqb_refl.
Qed.

Lemma sender_obligations : simulation_obligations outlet sender sender_views sender_answers n.
Proof.
  assert (Hsh : forall r s, agree (shared outlet) r s) by now intros ? ? []. split.
  - apply pairs_locked. auto using turnstile_initial.
  - intros r s H. destruct (proj1 (pairs_locked r s) H) as [El HG]. split; [split|]; auto.
    + now intros [] v [].
    + now intros (? & _ & ?).
    + intros a os r' Hs.
      destruct (sender_replies r s a os r' (Build_challenge (shared_part_of n r) a (existsb commits os) []) H Hs)
        as (s' & Ha & ?); auto.
      exists s'. split; [|auto]. destruct Ha as [(_ & ?)|(os' & _ & ?)]; [now left|right; eauto].
    + intros t _ Hd. split; [|apply pairs_locked; auto using turnstile_delay].
      split; [apply Hd|]. split; [right; split; [easy|now intros (? & _ & ? & _)]|apply sender_valid].
    + now intros t _ _ [] o _ [].
    + intros a os. now apply turnstile_no_error.
  - intros r s a ms r' H _ Hs. destruct (sender_replies _ _ _ _ _ (challenge_of n r a ms) H Hs) as (s' & ? & ?); eauto.
Qed.

End Size.

Lemma sender_plain : plain outlet sender.
Proof.
  split; try easy; [intros n n' ? [<-|[]]; simpl; now rewrite decode_code|]. intros c [[]|<-]. now rewrite decode_code.
Qed.

(** * The conclusions *)

Theorem turnstile_safe N : 1 <= N ->
  @always (instance N) (processes N) (exclusion N) /\ @has_no_error (instance N) (processes N).
Proof.
  apply (family_sound turnstile_uniform turnstile_terms_suffice lock_views exclusion exclusion_uniform).
  intros n [? _]. now apply turnstile_obligations.
Qed.

(** The lock can be taken. *)
Theorem turnstile_runs N : 1 <= N -> @possibly (instance N) (processes N) (fun s => loc s (process 0) = critical).
Proof.
  intros HN. set (s := @initial (instance N)). set (m := Build_move (process 0) acquire []).
  assert (Hm : is_move N m)
    by (split; [apply in_or_app; left; apply (in_map (fun i => process i)), in_everyone, HN|now left]).
  assert (E : var s users = 0%Z) by (simpl; now rewrite decode_code).
  assert (Eo : offer_at N s m = Build_offer (process 0) (edge_at N m) Internal [] false false).
  { unfold offer_at, offer_of. cbn [guard edge_at guard_at rule m acquire]. now rewrite E. }
  exists (apply (offer_at N s m) (turn 0 1 1 1) s). split; [|rewrite Eo; simpl; now rewrite Nat.eqb_refl].
  apply reach_step with s; [now apply reach_initial, turnstile_initial|].
  apply closed_step with Tau [offer_at N s m]. split; [split; [apply internal; split|now intros _ (? & _ & ?)]|].
  - apply makes_spec; [easy|]. rewrite Eo. cbn [guard edge_at guard_at rule m acquire]. now rewrite E.
  - rewrite Eo. constructor.
  - rewrite Eo. split; [easy|split].
    + cbn [fire via update edge_at update_at rule m acquire]. now rewrite E, (proj2 (Z.ltb_lt _ _)) by lia.
    + split; [|now intros p _ []]. intros p _. eexists _, false. split; [reflexivity|]. destruct (_ && _); [|easy].
      constructor; [|easy]. unfold holds. simpl. rewrite decode_code. destruct (_ =? _); simpl; lra.
Qed.

Theorem turnstile_refines N : 1 <= N -> @simulates (instance N) outlet (processes N) sender.
Proof.
  apply (family_simulation_sound turnstile_uniform turnstile_terms_suffice outlet sender sender_views sender_answers
    sender_plain).
  intros n [? _]. now apply sender_obligations.
Qed.
