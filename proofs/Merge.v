(** A list as the interleaving of two, and the receivers of a broadcast likewise. *)

From Ttsb Require Export Footprint.

(** The third list interleaves the first two, each in its own order. *)
Inductive merge {X} : list X -> list X -> list X -> Prop :=
| merge_nil : merge [] [] []
| merge_left x a b m : merge a b m -> merge (x :: a) b (x :: m)
| merge_right x a b m : merge a b m -> merge a (x :: b) (x :: m).

Lemma merge_sym {X} (a b m : list X) : merge a b m -> merge b a m.
Proof. induction 1; now constructor. Qed.

Lemma merge_app {X} (a b : list X) : merge a b (a ++ b).
Proof. induction a; [induction b|]; now constructor. Qed.

Lemma merge_in {X} (a b m : list X) x : merge a b m -> In x m <-> In x a \/ In x b.
Proof. induction 1; simpl; tauto. Qed.

Lemma merge_existsb {X} f (a b m : list X) : merge a b m -> existsb f m = existsb f a || existsb f b.
Proof. induction 1 as [|x ? ? ? _ E|x ? ? ? _ E]; simpl; rewrite ?E; auto; destruct (f x); auto with bool. Qed.

Lemma merge_alone {X} (a m : list X) : merge a [] m -> m = a.
Proof. intros H. remember [] as b. induction H; [easy|f_equal; auto|easy]. Qed.

Lemma fires_merge allowed a b m s s' : merge a b m -> (forall o o', In o a -> In o' b -> independent o' o) ->
  fires allowed m s s' -> fires allowed (a ++ b) s s'.
Proof.
  intros H; revert s; induction H as [|x a b m _ IH|x a b m _ IH]; intros s Hi Hf; [easy| |].
  - inversion Hf; subst. econstructor; eauto 6 using in_cons.
  - assert (H : fires allowed (x :: a ++ b) s s') by (inversion Hf; subst; econstructor; eauto 6 using in_cons).
    clear IH Hf. revert s H. induction a as [|o a IH]; intros s H; [easy|].
    apply fires_swap in H; auto using in_eq. inversion H; subst. econstructor; eauto 6 using in_cons.
Qed.

Lemma listeners_merge {N : network} s c b G C L os : merge G C L -> listeners s c b L os ->
  exists g k, merge g k os /\ listeners s c b G g /\ listeners s c b C k.
Proof.
  intros H; revert os; induction H as [|p ? ? ? _ IH|p ? ? ? _ IH]; intros os Hl;
    inversion Hl as [|? ? o ? ? ? Hr|? ? ? ? Hr]; subst; try destruct (IH _ Hr) as (g & k & ? & ? & ?).
  - exists [], []. auto using @merge_nil.
  - exists (o :: g), k. auto using @merge_left, listens.
  - exists g, k. auto using deaf.
  - exists g, (o :: k). auto using @merge_right, listens.
  - exists g, k. auto using deaf.
Qed.
