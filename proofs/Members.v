(** Sets of members: names, renumbering, and how few members a property needs. *)

From Ttsb Require Export Uniformity.
Local Open Scope nat_scope.

(** * Names *)

Lemma decode_code c : decode (code c) = c.
Proof. unfold decode, code. rewrite Cantor.cancel_of_to. now destruct c. Qed.

Lemma code_decode p : code (decode p) = p.
Proof. unfold decode, code. rewrite <- (Cantor.cancel_to_of p) at 2. now destruct (Cantor.of_nat p) as [[]]. Qed.

Lemma code_injective c d : code c = code d -> c = d.
Proof. intros E. now rewrite <- (decode_code c), E, decode_code. Qed.

Lemma code_equal c d : (code c =? code d) = true <-> c = d.
Proof. rewrite Nat.eqb_eq. split; [apply code_injective|congruence]. Qed.

Global Opaque code decode.

Lemma in_everyone n i : In i (everyone n) <-> i < n.
Proof. unfold everyone. rewrite in_seq. lia. Qed.

Lemma among_spec l i : reflect (In i l) (among l i).
Proof.
  apply iff_reflect. unfold among. rewrite existsb_exists.
  split; [eauto using Nat.eqb_refl|now intros (? & ? & ->%Nat.eqb_eq)].
Qed.

Lemma kept_own M i x : kept M (Own i x) <-> In i M.
Proof. split; [intros H; apply H; now left|now intros ? ? [<-|[]]]. Qed.

Lemma kept_shared M x : kept M (Shared x).
Proof. now intros ?. Qed.

Definition is_kept M c := forallb (among M) (member c).

Lemma kept_spec M c : reflect (kept M c) (is_kept M c).
Proof.
  destruct c as [|i x]; [left; apply kept_shared|]. unfold is_kept. simpl.
  destruct (among_spec M i); constructor; now rewrite kept_own.
Qed.

(** * Renumbering *)

Lemma nth_position M i : In i M -> nth (position M i) M 0 = i.
Proof.
  unfold position. induction M as [|j M IH]; [easy|]. simpl. destruct (Nat.eqb_spec i j); [easy|].
  intros [|]; [congruence|auto].
Qed.

Lemma position_injective M i j : In i M -> In j M -> position M i = position M j -> i = j.
Proof. intros Hi Hj E. now rewrite <- (nth_position M i), E, nth_position. Qed.

Lemma rename_injective M c d : kept M c -> kept M d -> rename M c = rename M d -> c = d.
Proof.
  destruct c, d; simpl; try congruence. rewrite !kept_own. intros ? ? [= E ->]. f_equal. eauto using position_injective.
Qed.

Lemma base_rename M c : base (rename M c) = base c.
Proof. now destruct c. Qed.

Lemma part_distinct N M : part N M -> NoDup M.
Proof. intros [f ->]. apply NoDup_filter, seq_NoDup. Qed.

Lemma part_incl N M : part N M -> incl M (everyone N).
Proof. intros [f ->]. apply incl_filter. Qed.

Lemma part_length N M : part N M -> length M <= N.
Proof. intros H. rewrite <- (seq_length N 0). apply NoDup_incl_length; eauto using part_distinct, part_incl. Qed.

Lemma part_filter N M : part N M -> filter (among M) (everyone N) = M.
Proof.
  intros [f E]. rewrite E at 2. apply filter_ext_in. intros i Hi.
  destruct (among_spec M i) as [H|H]; rewrite E, filter_In in H; destruct (f i); intuition congruence.
Qed.

Lemma positions N M : part N M -> map (position M) M = everyone (length M).
Proof.
  intros H%part_distinct. unfold position, everyone. induction H as [|i M Hi _ IH]; [easy|]. simpl.
  rewrite Nat.eqb_refl, <- seq_shift, <- IH, map_map. f_equal. apply map_ext_in. intros j ?.
  destruct (Nat.eqb_spec j i); congruence.
Qed.

Lemma positions_onto N M K : part N M -> incl K (everyone (length M)) ->
  exists J, K = map (position M) J /\ incl J M.
Proof.
  intros H. rewrite <- (positions _ _ H). induction K as [|j K IH]; [now exists []|].
  intros [(i & <- & ?)%in_map_iff (J & -> & ?)%IH]%incl_cons_inv. exists (i :: J). auto using incl_cons.
Qed.

Lemma positions_into N M K : part N M -> incl K M -> incl (map (position M) K) (everyone (length M)).
Proof. intros H ?. rewrite <- (positions _ _ H). now apply incl_map. Qed.

Lemma positions_distinct M K : incl K M -> NoDup K -> NoDup (map (position M) K).
Proof.
  intros H. replace K with (map (fun j => nth j M 0) (map (position M) K)) at 1; [apply NoDup_map_inv|].
  rewrite map_map. rewrite <- (map_id K) at 2. apply map_ext_in. auto using nth_position.
Qed.

Lemma filter_map {A B} (f : A -> B) test l : filter test (map f l) = map f (filter (fun x => test (f x)) l).
Proof. induction l; simpl; [easy|]. destruct (test _); simpl; congruence. Qed.

(** * Keeping few members *)

Lemma keeping_and {N b c} {Q Q' : list nat -> Prop} :
  keeping N b Q -> keeping N c Q' -> keeping N (b + c) (fun M => Q M /\ Q' M).
Proof.
  intros (W & ? & H) (W' & ? & H'). exists (W ++ W'). rewrite app_length. split; [lia|].
  split; [apply H|apply H']; auto using in_or_app.
Qed.

Lemma keeping_weaken {N b c} {Q Q' : list nat -> Prop} :
  keeping N b Q -> b <= c -> (forall M, part N M -> Q M -> Q' M) -> keeping N c Q'.
Proof. intros (W & ? & H) ? ?. exists W. split; [lia|auto]. Qed.

Lemma keeping_nobody N b (Q : list nat -> Prop) : (forall M, part N M -> Q M) -> keeping N b Q.
Proof. exists []. split; [simpl; lia|auto]. Qed.

Lemma keeping_zero N Q M : keeping N 0 Q -> part N M -> Q M.
Proof. intros ([] & ? & H) ?; [now apply H|easy]. Qed.

Lemma keeping_these {N W} : incl W (everyone N) -> keeping N (length W) (incl W).
Proof. intros H. exists W. split; [easy|]. intros M _ HM i Hi. now apply HM, in_everyone, H. Qed.

Lemma keeping_each {A} N b (Q : A -> list nat -> Prop) l : (forall x, In x l -> keeping N (b x) (Q x)) ->
  keeping N (list_sum (map b l)) (fun M => forall x, In x l -> Q x M).
Proof.
  induction l as [|x l IH]; intros H; [now apply keeping_nobody|].
  apply (keeping_weaken (keeping_and (H x (in_eq _ _)) (IH (fun y Hy => H y (in_cons _ _ _ Hy))))); [easy|].
  intros M _ [] y [<-|]; auto.
Qed.

Lemma one_more N M i : part N M -> i < N -> ~ In i M -> exists M', part N M' /\ Permutation M' (i :: M).
Proof.
  intros H Hi Hn. exists (filter (among (i :: M)) (everyone N)). split; [now eexists|].
  apply NoDup_Permutation; [apply NoDup_filter, seq_NoDup|constructor; eauto using part_distinct|].
  intros j. rewrite filter_In, <- (reflect_iff _ _ (among_spec _ _)). split; [easy|]. split; [|easy].
  destruct H0 as [<-|]; [now apply in_everyone|now apply (part_incl _ _ H)].
Qed.

(** There is such a set of each size from [b] to [N], and more members do no harm. *)
Lemma keeping_exists {N b Q} n : keeping N b Q -> b <= n <= N ->
  exists M, part N M /\ length M = n /\ forall M', part N M' -> incl M M' -> Q M'.
Proof.
  intros (W & Hb & H) Hn. set (M0 := filter (among W) (everyone N)).
  assert (Hl : length M0 <= length W).
  { apply NoDup_incl_length; [apply NoDup_filter, seq_NoDup|]. intros i [_ ?]%filter_In. now destruct (among_spec W i).
    }
  assert (grow : forall d, length M0 + d <= N -> exists M, part N M /\ length M = length M0 + d /\ incl M0 M).
  { induction d as [|d IH]; intros Hd; [exists M0; split; [now eexists|split; [lia|easy]]|].
    destruct IH as (M & HM & E & Hi); [lia|].
    destruct (classic (exists i, i < N /\ ~ In i M)) as [(i & ? & ?)|Hall].
    - destruct (one_more N M i) as (M' & ? & Hp); auto. exists M'. rewrite (Permutation_length Hp). simpl.
      split; [easy|split; [lia|]]. intros j ?. rewrite Hp. right. auto.
    - enough (length (seq 0 N) <= length M) by (rewrite seq_length in *; lia).
      apply NoDup_incl_length; [apply seq_NoDup|]. intros i ?%in_everyone. apply NNPP. eauto. }
  destruct (grow (n - length M0)) as (M & ? & ? & Hi); [lia|]. exists M. split; [easy|split; [lia|]].
  intros M' ? Hi'. apply H; [easy|]. intros i ? ?. apply Hi', Hi, filter_In. rewrite in_everyone.
  now destruct (among_spec W i).
Qed.

(** * Counting *)

Definition count (test : nat -> bool) M := length (filter test M).

Lemma count_incl test W M : NoDup W -> (forall i, In i W -> test i = true -> In i M) -> count test W <= count test M.
Proof. intros ? H. apply NoDup_incl_length; [now apply NoDup_filter|]. intros i. rewrite !filter_In. intuition. Qed.

Lemma count_permuted test M M' : Permutation M M' -> count test M = count test M'.
Proof. unfold count. induction 1; simpl; repeat destruct (test _); simpl; congruence. Qed.

Lemma part_rest N M : part N M -> exists D, Permutation (everyone N) (D ++ M) /\ forall i, In i D -> i < N /\ ~ In i M.
Proof.
  intros [f ->]. exists (filter (fun i => negb (f i)) (everyone N)). split.
  - induction (everyone N) as [|i l]; simpl; [easy|]. destruct (f i); simpl; auto using Permutation_cons_app.
  - intros i. rewrite !filter_In, in_everyone. destruct (f i); simpl; intuition congruence.
Qed.

(** The witnesses are taken from outside [B]. So they serve however the members of [B] change sides. *)
Lemma keeping_witnesses N limit B test : keeping N limit (fun M => incl B M ->
  forall test', (forall i, ~ In i B -> test' i = test i) ->
  min limit (count test' M) = min limit (count test' (everyone N))).
Proof.
  set (F := filter (fun i => test i && negb (among B i)) (everyone N)).
  assert (HF : forall i, In i F <-> i < N /\ test i = true /\ ~ In i B).
  { intros i. unfold F. rewrite filter_In, in_everyone, andb_true_iff.
    destruct (among_spec B i); simpl; intuition congruence. }
  exists (firstn limit F). split; [apply firstn_le_length|]. intros M HM HW HB test' E.
  assert (count test' M <= count test' (everyone N))
    by (apply count_incl; intros; eauto using part_distinct; now apply (part_incl _ _ HM)).
  destruct (le_lt_dec (length F) limit) as [Hl|Hl].
  - rewrite firstn_all2 in HW by easy. enough (count test' (everyone N) <= count test' M) by lia.
    apply count_incl; [apply seq_NoDup|]. intros i ?%in_everyone ?. destruct (among_spec B i); auto.
    apply HW; [apply HF; rewrite <- E|]; auto.
  - enough (length (firstn limit F) <= count test' M) by (rewrite firstn_length in *; lia).
    assert (Hd : NoDup F) by apply NoDup_filter, seq_NoDup. rewrite <- (firstn_skipn limit F) in Hd.
    apply NoDup_incl_length.
    + induction (skipn limit F); [now rewrite app_nil_r in Hd|eauto using NoDup_remove_1].
    + intros i Hi. assert (In i F) as (? & ? & ?)%HF by (rewrite <- (firstn_skipn limit F); auto using in_or_app).
      apply filter_In. rewrite E; auto.
Qed.

(** If a change keeps the count right in [M], and in [M] with any one more member, it does so among all. *)
Lemma change_extends N M h (before after : nat -> bool)
  (right := fun L => Z.of_nat (count after L) = changed (length L) (Z.of_nat (count before L)) h) :
  part N M -> right M -> (forall i M', part N M' -> Permutation M' (i :: M) -> right M') -> right (everyone N).
Proof.
  intros HM H0 H1. assert (Hp : forall L L', Permutation L L' -> right L -> right L').
  { intros L L' H. unfold right. now rewrite !(count_permuted _ _ _ H), (Permutation_length H). }
  destruct (part_rest _ _ HM) as (D & E & HD). apply (Hp _ _ (Permutation_sym E)). clear E.
  induction D as [|i D IH]; [easy|]. specialize (IH (fun j H => HD j (in_cons _ _ _ H))).
  destruct (one_more N M i) as (M' & HM' & E); try apply HD; auto using in_eq.
  generalize (Hp _ _ E (H1 _ _ HM' E)). revert H0 IH. unfold right, count. cbn [app filter].
  destruct (after i), (before i), h; cbn [length changed]; lia.
Qed.
