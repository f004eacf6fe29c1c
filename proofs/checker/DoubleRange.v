(** A part of a double is within 32 bits. *)

From Coq Require Import Lia.
From Ttsb Require Import Evaluation.
Local Open Scope Z_scope.

Lemma low_word_range z : lower int32 <= low_word z <= upper int32.
Proof. unfold low_word. pose proof (Z.mod_pos_bound (z + 2 ^ 31) (2 ^ 32)). simpl lower. simpl upper. lia. Qed.

Theorem double_operation_range o part words z :
  double_operation o part words = Some z -> lower int32 <= z <= upper int32.
Proof.
  unfold double_operation. destruct (double_result o words) as [x|]; [|easy].
  destruct part; [intros [= <-]; apply low_word_range..|].
  destruct x; try easy; unfold integer_part; [now intros [= <-]|].
  destruct (Z.eqb _ _) eqn:E; [|easy]. apply Z.eqb_eq in E. rewrite <- E. intros [= <-]. apply low_word_range.
Qed.
