(** What a computation may yield, and what it preserves of the memory. *)

From Coq Require Import FunctionalExtensionality.
From Ttsb Require Import Evaluation.

Definition may_yield {A} (c : computation A) a := exists m m', c m = Done a m'.

Lemma may_yield_bind {A B} (c : computation A) (rest : A -> computation B) b :
  may_yield (bind c rest) b -> exists a, may_yield c a /\ may_yield (rest a) b.
Proof. unfold may_yield, bind. intros (m & m' & H). destruct (c m) eqn:E; [eauto 8|easy..]. Qed.

Lemma may_yield_yield {A} (a b : A) : may_yield (yield a) b -> b = a.
Proof. now intros (m & m' & [= ->]). Qed.

Lemma may_yield_or_fault {A} (o : option A) a : may_yield (or_fault o) a -> o = Some a.
Proof. intros (m & m' & H). destruct o; [now injection H as ->|easy]. Qed.

(** Takes apart each hypothesis that a sequence of computations may yield a value. *)
Ltac yielded := repeat match goal with
  | H : may_yield (bind _ _) _ |- _ => apply may_yield_bind in H as (? & ? & H)
  | H : may_yield (yield _) _ |- _ => apply may_yield_yield in H; subst
  | H : may_yield (or_fault _) _ |- _ => apply may_yield_or_fault in H; try discriminate H
  end.

(** What a leaf or an element may stand for. *)
Definition leaves e := match e with ELeaf l => [l] | EElement a _ => elements a | _ => [] end.

Lemma element_in value a indices l : may_yield (element value a indices) l -> In l (elements a).
Proof. unfold element. intros H. yielded. eauto using nth_error_In. Qed.

Lemma leaf_of_in value e l : may_yield (leaf_of value e) l -> In l (leaves e).
Proof. destruct e; simpl; intros H; eauto using element_in; yielded; auto. Qed.

Lemma bind_equal {A B} (c c' : computation A) (rest rest' : A -> computation B) :
  c = c' -> (forall a, may_yield c a -> rest a = rest' a) -> bind c rest = bind c' rest'.
Proof.
  intros <- H. extensionality m. unfold bind. destruct (c m) as [a m'| |] eqn:E; [|easy..].
  rewrite H; [easy|now exists m, m'].
Qed.

Definition memory_of {A} (o : outcome A) := match o with Done _ m | Returned m | Faulted m => m end.

Section Preservation.
Variable P : memory -> Prop.

Definition preserves {A} (c : computation A) := forall m, P m -> P (memory_of (c m)).

Lemma yield_preserves {A} (a : A) : preserves (yield a).
Proof. easy. Qed.

Lemma or_fault_preserves {A} (o : option A) : preserves (or_fault o).
Proof. now destruct o. Qed.

Lemma bind_preserves {A B} (c : computation A) (rest : A -> computation B) :
  preserves c -> (forall a, may_yield c a -> preserves (rest a)) -> preserves (bind c rest).
Proof.
  intros Hc Hrest m Hm%Hc. unfold bind. destruct (c m) as [a m'| |] eqn:E; [|easy..].
  apply Hrest; [now exists m, m'|easy].
Qed.

Lemma read_preserves locations current l : preserves (read locations current l).
Proof. now destruct l. Qed.

Lemma call_preserves body : preserves body -> preserves (call body).
Proof. intros H m Hm%H. unfold call. now destruct (body m). Qed.

Lemma rounds_preserves round n : preserves round -> preserves (rounds round n).
Proof. intros H. induction n; simpl; [easy|]. apply bind_preserves; [easy|]. now intros []. Qed.

Lemma loop_preserves round : preserves round -> preserves (loop round).
Proof.
  intros H. apply bind_preserves; [now apply rounds_preserves|]. intros [] _ m Hm; [easy|]. unfold all_rounds.
  destruct (ClassicalDedekindReals.sig_forall_dec _ _) as [[n _]|]; [now apply rounds_preserves|easy].
Qed.

Section Operands.
Variable value : expr -> computation Z.
Let each := Forall (fun e => preserves (value e)).

Lemma values_of_preserves es : each es -> preserves (values_of value es).
Proof. induction 1; simpl; auto using @yield_preserves, @bind_preserves. Qed.

Lemma junction_preserves deciding es : each es -> preserves (junction value deciding es).
Proof. induction 1; simpl; [easy|]. apply bind_preserves; [easy|]. intros z _. now destruct (Bool.eqb _ _). Qed.

Lemma element_preserves a es : each es -> preserves (element value a es).
Proof.
  intros H. apply bind_preserves; auto using @or_fault_preserves. generalize (dimensions a), 0%Z.
  induction H; intros [|r ranges] so_far; simpl; try easy.
  apply bind_preserves; [easy|]. intros z _. now destruct (contains r z).
Qed.

End Operands.
End Preservation.
