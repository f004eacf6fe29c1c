(** The claim [bounds]: an item takes just the claimed values. Pairs of runs and exact pumps show that it takes them. *)

From Ttsb Require Export Claims.

(** The mixture of two states with the same discrete part, in which [b] has the weight [w]. *)
Definition mix w (a b : state) :=
  {| loc := loc a; var := var a; clk := fun x => (1 - w) * clk a x + w * clk b x |}.

Definition same_discrete (a b : state) := loc a = loc b /\ var a = var b.

Definition same_region r r' := r = r' \/ exists k, IZR k < r < IZR k + 1 /\ IZR k < r' < IZR k + 1.

Lemma mix_reading w a b x : reading (clk (mix w a b)) x = (1 - w) * reading (clk a) x + w * reading (clk b) x.
Proof. destruct x; simpl; lra. Qed.

Lemma mix_holds w a b k : 0 <= w <= 1 -> holds (clk a) k -> holds (clk b) k -> holds (clk (mix w a b)) k.
Proof.
  intros Hw. unfold holds. rewrite !mix_reading. destruct (strict k); [|nra].
  destruct (Req_dec w 0) as [->|]; [lra|]. assert (0 < w) by lra. nra.
Qed.

Lemma mix_fire w os : forall a b a' b', same_discrete a b -> fire os a = Some a' -> fire os b = Some b' ->
  same_discrete a' b' /\ fire os (mix w a b) = Some (mix w a' b').
Proof.
  induction os as [|o os IH]; intros a b a' b' [El Ev]; simpl; [now intros [= <-] [= <-]|].
  rewrite <- Ev. destruct (update _ _) as [u|]; [|easy]. intros Ha Hb.
  replace (apply o u (mix w a b)) with (mix w (apply o u a) (apply o u b)).
  - apply IH; auto. split; simpl; now rewrite ?El, ?Ev.
  - apply state_eq; simpl; auto. intros x. destruct (assigned u x); lra.
Qed.

(** Counting up from an integer [i] and from a value between [j] and [j + 1] leaves out no later region. *)
Theorem both_parities i j c r : IZR j < c < IZR j + 1 -> IZR i - 1 < r -> IZR j <= r ->
  exists n, same_region r (IZR i + INR n) \/ same_region r (c + INR n).
Proof.
  intros Hc Hi Hj. destruct (floor r) as [k [[Hk|Hk] Hk']].
  - assert (j < k + 1)%Z by (apply lt_IZR; rewrite plus_IZR; lra).
    exists (Z.to_nat (k - j)). rewrite INR_IZR_INZ, Z2Nat.id, minus_IZR by lia. right. right. exists k. lra.
  - assert (i < k + 1)%Z by (apply lt_IZR; rewrite plus_IZR; lra).
    exists (Z.to_nat (k - i)). rewrite INR_IZR_INZ, Z2Nat.id, minus_IZR by lia. left. left. lra.
Qed.

Section Values.
Context {N : network} (L : list nat).

(** * Pairs of runs *)

Definition pair_between a b os := forall w, 0 <= w <= 1 -> exists s, takes L (mix w a b) os s.

(** The states in which a pair of runs may end. *)
Inductive run_pair : state -> state -> Prop :=
| pair_starts : valid L initial -> run_pair initial initial
| pair_delays a b t u : run_pair a b -> delay L a t -> delay L b u -> run_pair (shift a t) (shift b u)
| pair_steps a b os a' b' : run_pair a b -> takes L a os a' -> takes L b os b' -> pair_between a b os -> run_pair a' b'.

Lemma mix_valid w a b : 0 <= w <= 1 -> same_discrete a b -> valid L a -> valid L b -> valid L (mix w a b).
Proof.
  intros Hw [El Ev] [Ha Hf] [Hb _]. split; [|exact Hf]. intros p Hp.
  destruct (Ha p Hp) as (ks & f & E & H0), (Hb p Hp) as (ks' & f' & E' & H1). rewrite <- El, <- Ev in E'.
  exists ks, f. split; [exact E|]. replace ks' with ks in H1 by congruence.
  rewrite Forall_forall in *. auto using mix_holds.
Qed.

Lemma mix_delay w a b t u : 0 <= w <= 1 -> same_discrete a b -> delay L a t -> delay L b u ->
  delay L (mix w a b) ((1 - w) * t + w * u) /\
  shift (mix w a b) ((1 - w) * t + w * u) = mix w (shift a t) (shift b u).
Proof.
  intros Hw Hs (? & Ha & ?) (? & Hb & ?).
  assert (E : shift (mix w a b) ((1 - w) * t + w * u) = mix w (shift a t) (shift b u))
    by (apply state_eq; simpl; auto; intros; lra).
  split; [|easy]. split; [nra|]. split; [|rewrite E; now apply mix_valid].
  destruct Ha as [->|Ha]; [|right; exact Ha]. destruct Hb as [->|Hb]; [left; lra|right].
  destruct a, b, Hs; simpl in *; subst. exact Hb.
Qed.

Theorem pair_sound a b : run_pair a b -> same_discrete a b /\ forall w, 0 <= w <= 1 -> reachable L (mix w a b).
Proof.
  induction 1 as [|a b t u _ [Hs IH] Ha Hb|a b os a' b' _ [Hs IH] [(_ & _ & Ea & _) _] [(_ & _ & Eb & _) _] Hw].
  - split; [easy|]. intros w _. replace (mix w initial initial) with initial; [now constructor|].
    apply state_eq; simpl; auto. intros; lra.
  - split; [exact Hs|]. intros w Hw. destruct (mix_delay w a b t u Hw Hs Ha Hb) as [? <-]. auto using reach_delay.
  - split; [now apply (mix_fire 0 os a b)|]. intros w H. destruct (Hw w H) as [s Ht].
    destruct (mix_fire w os a b a' b' Hs Ea Eb) as [_ E]. apply reach_step with (mix w a b); auto. exists os.
    replace (mix w a' b') with s; [easy|]. destruct Ht as [(_ & _ & ? & _) _]. congruence.
Qed.

(** * Exact pumps. [final] is that the predicate holds, with the item's clock [x] and a given offset. *)

Definition value_aim (final : goal) (at_timer timer : R) s := timer = at_timer /\ final s.

Definition exact_pump gs S (through : R -> goal) timer s := timer = 1 /\ through timer s /\ inside gs S 0 s.

Definition lands (final : goal) x d s := exists t e, run L s t e /\ clk e x = clk s x + d /\ final e.

Theorem value_aim_sound gk K final x k s : can_reach L gk K (value_aim final k) anywhere (eq x) ->
  symmetry_property gk final -> inside gk K 1 s -> valid L s -> lands final x (k - 1) s.
Proof.
  intros H Hf Hi Hv.
  destruct (can_reach_sound L gk K _ (value_aim final k) _ _ H) with 1 s as (t & e & ?%course_run & Hs & ? & ?); auto.
  - intros timer like a b Hg Hl []. split; [easy|now apply (Hf like a)].
  - exists t, e. rewrite Hs by easy. split; [easy|]. split; [lra|easy].
Qed.

Theorem exact_pump_sound gs S (through : R -> goal) final x d :
  can_reach L gs S (exact_pump gs S through) anywhere (eq x) -> symmetry_property gs final ->
  (forall s, through 1 s -> valid L s -> lands final x d s) ->
  forall n s, inside gs S 0 s -> valid L s -> lands final x (1 + INR n + d) s.
Proof.
  intros H Hf Hthrough.
  assert (Hlap : forall s, inside gs S 0 s -> valid L s ->
    exists t e, run L s t e /\ clk e x = clk s x + 1 /\ lands final x d e /\ inside gs S 0 e).
  { intros m Hm Vm. destruct (can_reach_sound L gs S _ (exact_pump gs S (fun _ => lands final x d)) _ _ H) with 0 m
      as (t & e & ?%course_run & Hs & ? & ?); auto.
    - intros w u (-> & ? & ?) ?. repeat split; eauto.
    - intros w like a b Hg Hl (? & (t & e & Hr & E & ?) & ?). destruct H as [HA _ Hx _ _], (HA _ Hg) as [proc A].
      destruct (image_run L A _ _ _ _ Hl Hr) as (e' & ? & He). split; [easy|].
      split; [|now apply (imaged _ _ like a)]. exists t, e'. split; [easy|]. split; [|now apply (Hf like e)].
      rewrite (Hx _ _ _ Hg He), (Hx _ _ _ Hg Hl); auto; lra.
    - exists t, e. rewrite Hs by easy. split; [easy|]. split; [lra|easy]. }
  induction n as [|n IH]; intros s Hi Hv; destruct (Hlap s Hi Hv) as (t & m & Hr & ? & Hl & Hm);
    [destruct Hl as (u & e & ? & ? & ?)|destruct (IH m Hm (run_valid _ _ _ _ Hr Hv)) as (u & e & ? & ? & ?)];
    exists (t + u), e; rewrite ?S_INR; (split; [now apply run_app with m|]); (split; [simpl; lra|easy]).
Qed.

(** * The claim *)

Variables (gt : relation -> Prop) (T predicate exempt : goal).
Variable item : (nat -> nat) -> variables -> option (option nat * Z).
Hypothesis exclusive : forall s, exempt s -> ~ predicate s.

Definition measured_with x z : goal := fun s => predicate s /\ item (loc s) (var s) = Some (Some x, z).

(** The values that a pair of runs shows, and those that a run into an exact pump does. *)
Inductive shown : R -> Prop :=
| by_pair a b ra rb r : run_pair a b -> (forall w, 0 <= w <= 1 -> predicate (mix w a b)) ->
    measures item a ra -> measures item b rb -> ra <= r <= rb \/ rb <= r <= ra -> shown r
| by_pump gs S gk K x z timer e n :
    can_reach L gk K (value_aim (measured_with x z) timer) anywhere (eq x) ->
    can_reach L gs S (exact_pump gs S (inside gk K)) anywhere (eq x) ->
    symmetry_property gk (measured_with x z) -> symmetry_property gs (measured_with x z) ->
    run_replay L e -> run_set gs S e -> shown (clk e x + INR n + timer + IZR z).

Definition values_hold (claimed : R -> Prop) := bound_holds L gt T exempt item claimed.

Definition values_attained (claimed : R -> Prop) := forall r, claimed r -> exists r', same_region r r' /\ shown r'.

Lemma between_weight a b r : a <= r <= b \/ b <= r <= a -> exists w, 0 <= w <= 1 /\ r = (1 - w) * a + w * b.
Proof.
  intros H. destruct (Req_dec a b); [exists 0; lra|].
  assert (E : (r - a) / (b - a) * (b - a) = r - a) by (field; lra). revert E. generalize ((r - a) / (b - a)).
  intros w E. exists w. split; [|lra]. destruct H; [assert (0 < b - a) by lra|assert (b - a < 0) by lra]; nra.
Qed.

Lemma shown_attained r : shown r -> attained L predicate item r.
Proof.
  destruct 1 as [a b ra rb r [[El Ev] Hr]%pair_sound HP (x & z & E & ->) (x' & z' & E' & ->) (w & Hw & ->)%between_weight
    |gs S gk K x z timer e n HK HS Fk Fs Hr%replay_reachable He].
  - rewrite <- El, <- Ev, E in E'. injection E' as <- <-. exists (mix w a b). do 2 (split; [now auto|]).
    exists x, z. split; [exact E|]. rewrite mix_reading. lra.
  - destruct (exact_pump_sound gs S _ _ x (timer - 1) HS Fs) with n e as (t & s & Ht & ? & ? & ?);
      eauto using reachable_valid, value_aim_sound.
    exists s. split; [exact (run_reachable _ _ _ _ Ht Hr)|]. split; [easy|]. exists (Some x), z. split; [easy|simpl; lra].
Qed.

Theorem values_sound claimed : inductive L gt T -> regional predicate ->
  values_hold claimed -> values_attained claimed -> forall r, attained L predicate item r <-> claimed r.
Proof.
  intros HT HP Hhold Hattained r. split; [now apply (bounded L gt T predicate exempt)|].
  intros (r' & [->|(k & ? & ?)] & Ha%shown_attained)%Hattained; [easy|].
  destruct Ha as (e & Hr & He & x & z & E & ->).
  destruct (fills_interval L predicate e x (k - z) (r - IZR z) HP Hr He) as (s & ? & ? & El & Ev & ?);
    [rewrite minus_IZR; lra..|].
  exists s. do 2 (split; [easy|]). exists x, z. rewrite El, Ev. split; [easy|lra].
Qed.

End Values.
