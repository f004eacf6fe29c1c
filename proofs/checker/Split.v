(** The rule [split] (docs/certificate.md), without automorphisms: the goals of the parts imply that of the query. *)

From Coq Require Import Bool Classical.
From Ttsb Require Import Evidence Equality.

(** * The rule *)

(** The same goal, with no [not] at its root. *)
Fixpoint without_not e truth : goal_syntax :=
  match e with ENot e => without_not e (negb truth) | _ => (e, truth) end.

(** An [or] if [truth], and else an [and]. *)
Definition disjunction (truth : bool) es := if truth then EOr es else EAnd es.

(** The operands of an [and] that is to be true, or of an [or] that is to be false. *)
Definition conjunction_operands e truth :=
  match e, truth with EAnd es, true | EOr es, false => Some es | _, _ => None end.

(** Likewise, where a [not] may make it a conjunction. *)
Definition conjuncts_of_operand e truth :=
  match e with
  | ENot e => option_map (map ENot) (conjunction_operands e (negb truth))
  | _ => conjunction_operands e truth
  end.

(** The conjuncts of a conjunction, or those of a disjunction that ends in one. The default of [last] has none. *)
Definition conjuncts e truth :=
  match e, truth with
  | EOr es, true | EAnd es, false =>
    match conjuncts_of_operand (last es EDeadlock) truth with
    | Some ((_ :: _) as inner) => Some (map (fun q => disjunction truth (removelast es ++ [q])) inner)
    | _ => None
    end
  | _, _ => conjunction_operands e truth
  end.

Definition is_constant e truth := match e with ELeaf (LConstant z) => xorb (Z.eqb z 0) truth | _ => false end.

Fixpoint is_covered (known : list goal_syntax) fuel e truth :=
  let (e, truth) := without_not e truth in
  is_constant e truth || existsb (fun g => eqb (snd g) truth && expr_eqb (fst g) e) known ||
  match fuel, conjuncts e truth with
  | S fuel, Some es => forallb (fun e => is_covered known fuel e truth) es
  | _, _ => false
  end.

(** A conjunct has fewer [and] and [or] nodes than its goal, so their number is enough fuel. *)
Fixpoint count_junctions e so_far :=
  match e with
  | ENot e => count_junctions e so_far
  | EAnd es | EOr es => fold_right count_junctions (S so_far) es
  | _ => so_far
  end.

Definition covers (goals : list goal_syntax) (g : goal_syntax) :=
  is_covered (map (fun g => without_not (fst g) (snd g)) goals) (count_junctions (fst g) O) (fst g) (snd g).

Section Examples.
Let p := ELeaf (LAt 0 0).
Let q := ELeaf (LAt 1 0).
Let r := ELeaf (LAt 2 0).

Example nested_conjunctions :
  covers [(ENot p, false); (q, false); (r, true)] (EAnd [p; ENot (EOr [q; ENot r]); ELeaf (LConstant 1)], true) = true.
Proof. reflexivity. Qed.

Example missing_conjunct : covers [(p, true); (q, false)] (EAnd [p; q], true) = false.
Proof. reflexivity. Qed.

Example distributed_twice :
  covers [(EAnd [p; ENot q], false); (EAnd [p; ENot r], false)] (EAnd [p; EOr [ENot (EAnd [q; r])]], false) = true.
Proof. reflexivity. Qed.

Example nothing_to_distribute : covers [] (EOr [EFault []; EAnd []], true) = false.
Proof. reflexivity. Qed.

Example only_the_last_operand : covers [(EOr [q; p], true); (EOr [r; p], true)] (EOr [EAnd [q; r]; p], true) = false.
Proof. reflexivity. Qed.

End Examples.

(** * Soundness *)

Section Soundness.
Variables (n : network_syntax) (L : list nat) (s : state).

Let reduce_here := reduce (wraps n) (loc s) (var s).
Let has c (truth : bool) := if truth then is_met n L s c else ~ is_met n L s c.

(** There is no fault, and if [A] holds the condition has this truth value. *)
Let gives (A : Prop) (o : outcome condition) truth := match o with Done c _ => A -> has c truth | _ => False end.
Let has_if A e truth := gives A (reduce_here e blank) truth.

Lemma has_truth_if e truth : has_truth n L e truth s <-> has_if True e truth.
Proof. unfold has_truth, has_if, gives, has, reduce_here. destruct reduce; tauto. Qed.

Lemma has_if_not A e truth : has_if A (ENot e) truth <-> has_if A e (negb truth).
Proof.
  unfold has_if, reduce_here. simpl. unfold bind. destruct reduce as [c| |]; [simpl|easy..].
  assert (has match c with CTruth b => CTruth (negb b) | _ => CNot c end truth <-> has (CNot c) truth) as ->.
  { destruct c as [[]| | | | |], truth; simpl; intuition congruence. }
  destruct truth; simpl; tauto.
Qed.

Lemma has_if_without_not A e truth :
  has_if A (fst (without_not e truth)) (snd (without_not e truth)) <-> has_if A e truth.
Proof. revert truth. induction e; try easy. intros truth. rewrite has_if_not. apply IHe. Qed.

Lemma constant_sound e truth : is_constant e truth = true -> has_if True e truth.
Proof. destruct e as [[z| | | | |]| | | | | | | | | | | | | | | |]; try easy. cbn. now destruct (Z.eqb z 0), truth. Qed.

Lemma has_if_disjunction A deciding es truth m :
  has_if A (disjunction deciding es) truth <-> gives A (connective reduce_here deciding es m) truth.
Proof. now destruct deciding, es. Qed.

(** The first operand either ends the evaluation, or leaves to the others what it does not decide. *)
Lemma disjunction_cons A e es truth :
  has_if A (disjunction truth (e :: es)) truth <->
  match reduce_here e blank with
  | Done c _ => is_data e = true /\ c = CTruth truth \/ has_if (A /\ ~ has c truth) (disjunction truth es) truth
  | _ => False
  end.
Proof.
  rewrite (has_if_disjunction _ _ _ _ blank). simpl. unfold bind at 1.
  destruct (reduce_here e blank) as [c m| |]; [|easy..].
  rewrite (has_if_disjunction _ _ _ _ m).
  assert (c = CTruth truth <-> match c with CTruth b => b = truth | _ => False end) as ->
    by (destruct c; intuition congruence).
  pose proof diff_true_false. pose proof diff_false_true.
  destruct c as [[]| | | | |], truth, (is_data e); simpl; unfold bind; destruct connective; simpl; tauto.
Qed.

Lemma conjunction_sound A es truth :
  (forall e, In e es -> has_if A e truth) -> has_if A (disjunction (negb truth) es) truth.
Proof.
  induction es as [|e es IH]; intros H; [now destruct truth|].
  specialize (IH (fun e He => H e (or_intror He))). specialize (H e (or_introl eq_refl)). unfold has_if in H.
  apply (has_if_disjunction _ _ _ _ blank). simpl. unfold bind at 1.
  destruct (reduce_here e blank) as [c m| |]; [|easy..].
  apply (has_if_disjunction _ _ _ _ m) in IH.
  destruct c as [[]| | | | |], truth, (is_data e); simpl in *; unfold bind; destruct connective; simpl in *; tauto.
Qed.

Lemma conjunction_operands_sound A e truth es :
  conjunction_operands e truth = Some es -> (forall q, In q es -> has_if A q truth) -> has_if A e truth.
Proof.
  destruct e, truth; try easy; intros [= ->]; [apply (conjunction_sound _ _ true)|apply (conjunction_sound _ _ false)].
Qed.

Lemma conjuncts_of_operand_sound A e truth es :
  conjuncts_of_operand e truth = Some es -> (forall q, In q es -> has_if A q truth) -> has_if A e truth.
Proof.
  destruct e; try apply conjunction_operands_sound. simpl.
  destruct (conjunction_operands e (negb truth)) as [inner|] eqn:E; [|easy]. intros [= <-] H.
  apply has_if_not, (conjunction_operands_sound _ _ _ _ E). intros q Hq. now apply has_if_not, H, in_map.
Qed.

Lemma disjunction_single A e truth : has_if A (disjunction truth [e]) truth <-> has_if A e truth.
Proof.
  rewrite disjunction_cons. unfold has_if at 2. destruct (reduce_here e blank) as [c m| |]; [|easy..].
  assert (has (CTruth truth) truth /\ ~ has (CTruth (negb truth)) truth)
    by (destruct truth; simpl; intuition congruence).
  rewrite (has_if_disjunction _ _ _ _ m). simpl. split; [intros [[_ ->]|]|]; tauto.
Qed.

(** The conjunct [first] shows that the other operands do not fault. *)
Lemma distribution_sound others e truth inner first A :
  conjuncts_of_operand e truth = Some inner -> In first inner ->
  (forall q, In q inner -> has_if A (disjunction truth (others ++ [q])) truth) ->
  has_if A (disjunction truth (others ++ [e])) truth.
Proof.
  intros E Hfirst. revert A. induction others as [|p others IH]; simpl; intros A H.
  - apply disjunction_single, (conjuncts_of_operand_sound _ _ _ _ E). intros q Hq. now apply disjunction_single, H.
  - setoid_rewrite disjunction_cons in H. apply disjunction_cons.
    destruct (reduce_here p blank) as [c m| |]; [|eauto..].
    destruct (classic (is_data p = true /\ c = CTruth truth)); [now left|right].
    apply IH. intros q Hq. now destruct (H q Hq).
Qed.

Lemma conjuncts_sound e truth es :
  conjuncts e truth = Some es -> (forall q, In q es -> has_if True q truth) -> has_if True e truth.
Proof.
  assert (conjuncts e truth = conjunction_operands e truth \/ exists operands, e = disjunction truth operands)
    as [->|[operands ->]] by (destruct e, truth; simpl; eauto); [apply conjunction_operands_sound|].
  destruct operands as [|e' others _] using rev_ind; [now destruct truth|].
  destruct (conjuncts_of_operand e' truth) as [[|first inner]|] eqn:E; intros Hes H.
  2: apply (distribution_sound _ _ _ _ first _ E); [now left|intros q Hq; apply H].
  all: destruct truth; simpl in Hes; rewrite last_last, E, ?removelast_last in Hes; try easy; injection Hes as <-.
  all: destruct Hq as [<-|Hq]; [now left|right; apply in_map_iff; now exists q].
Qed.

Lemma is_covered_sound known fuel e truth :
  (forall g, In g known -> has_if True (fst g) (snd g)) -> is_covered known fuel e truth = true -> has_if True e truth.
Proof.
  intros Hknown. revert e truth. induction fuel as [fuel IH] using lt_wf_ind. intros e truth.
  rewrite <- has_if_without_not.
  destruct fuel as [|fuel]; simpl; destruct (without_not e truth) as [e' truth']; simpl;
    intros [[H|H]%orb_prop|H]%orb_prop; try easy; try now apply constant_sound.
  1, 2: apply existsb_exists in H as (g & Hg & [<-%eqb_prop <-%expr_eqb_sound]%andb_prop); auto.
  destruct (conjuncts e' truth') as [es|] eqn:E; [|easy]. rewrite forallb_forall in H.
  apply (conjuncts_sound _ _ _ E). eauto.
Qed.

End Soundness.

Theorem covers_sound n L goals g s : covers goals g = true -> meets n L goals s -> has_truth n L (fst g) (snd g) s.
Proof.
  intros Hcovers Hmeets. apply has_truth_if. eapply is_covered_sound; [|exact Hcovers].
  intros ? (goal & <- & Hgoal)%in_map_iff. now apply has_if_without_not, has_truth_if, Hmeets.
Qed.
