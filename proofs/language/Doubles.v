(** The operations on doubles (docs/semantics.md), on the standard library's specification of IEEE 754.

    There [S754_finite s m e] is [m * 2 ^ e], and negative if [s]. A result has the least [e] that the format allows. *)

From Coq Require Import List ZArith SpecFloat.
Import ListNotations.
Local Open Scope Z_scope.

Inductive double_operator :=
| DConvert | DSqrt | DFloor | DCeil | DTrunc | DRound | DAdd | DSubtract | DMultiply | DDivide | DFmod | DNextafter
| DEqual | DLess | DLessEqual | DLdexp | DFma.

Inductive double_part := High | Low | Integer.

(** An operation for the format binary64, which has 53 bits of precision and no number from [2 ^ 1024] on. *)
Local Notation binary64 operation := (operation 53 1024).

(** * Bits *)

Definition double_of_words high low :=
  let is_negative := high <? 0 in
  let exponent := (high / 2 ^ 20) mod 2 ^ 11 in
  let fraction := (high mod 2 ^ 20) * 2 ^ 32 + low mod 2 ^ 32 in
  if exponent =? 2047 then (if fraction =? 0 then S754_infinity is_negative else S754_nan)
  else if 0 <? exponent then S754_finite is_negative (Z.to_pos (2 ^ 52 + fraction)) (exponent - 1075)
  else if 0 <? fraction then S754_finite is_negative (Z.to_pos fraction) (-1074)
  else S754_zero is_negative.

(** The leading bit of a normal number's [m] adds 1 to the field of the exponent. *)
Definition bits_of_double x :=
  match x with
  | S754_zero s => Z.b2z s * 2 ^ 63
  | S754_finite s m e => Z.b2z s * 2 ^ 63 + (e + 1074) * 2 ^ 52 + Zpos m
  | S754_infinity s => Z.b2z s * 2 ^ 63 + 2047 * 2 ^ 52
  | S754_nan => 2047 * 2 ^ 52 + 2 ^ 51
  end.

(** The lowest 32 bits, in two's complement. *)
Definition low_word z := (z + 2 ^ 31) mod 2 ^ 32 - 2 ^ 31.

(** * Operations *)

Definition double_of_integer z := binary64 binary_normalize z 0 false.

(** [divide] rounds a quotient of integers to an integer. A result of zero keeps the sign. *)
Definition round_to_integral (divide : Z -> Z -> Z) x :=
  match x with
  | S754_finite s m (Zneg e) => binary64 binary_normalize (divide (cond_Zopp s (Zpos m)) (2 ^ Zpos e)) 0 s
  | _ => x
  end.

Definition fmod x y :=
  match x, y with
  | S754_nan, _ | _, S754_nan | S754_infinity _, _ | _, S754_zero _ => S754_nan
  | S754_zero _, _ | _, S754_infinity _ => x
  | S754_finite s mx ex, S754_finite _ my ey =>
    let e := Z.min ex ey in
    binary64 binary_normalize (cond_Zopp s ((Zpos mx * 2 ^ (ex - e)) mod (Zpos my * 2 ^ (ey - e)))) e s
  end.

Definition nextafter x y :=
  match SFcompare x y with
  | Some Lt => binary64 SFsucc x
  | Some Gt => binary64 SFpred x
  | Some Eq => y
  | None => S754_nan
  end.

(** An exponent of 2200 takes any number but zero to an infinity, and -2200 takes it to zero. *)
Definition ldexp x n := binary64 SFldexp x (Z.max (-2200) (Z.min n 2200)).

(** [SFadd] rounds the exact sum of two [S754_finite], however long they are. Other products need no rounding. *)
Definition fma x y z :=
  match x, y, z with
  | S754_finite _ _ _, S754_finite _ _ _, S754_zero _ => binary64 SFmul x y
  | S754_finite sx mx ex, S754_finite sy my ey, _ => binary64 SFadd (S754_finite (xorb sx sy) (mx * my) (ex + ey)) z
  | _, _, _ => binary64 SFadd (binary64 SFmul x y) z
  end.

(** [None] is a wrong number of words. *)
Definition double_result o words :=
  let unary f := match words with [a; b] => Some (f (double_of_words a b)) | _ => None end in
  let binary f :=
    match words with [a; b; c; d] => Some (f (double_of_words a b) (double_of_words c d)) | _ => None end in
  let test f := binary (fun x y => double_of_integer (Z.b2z (f x y))) in
  match o with
  | DConvert => match words with [z] => Some (double_of_integer z) | _ => None end
  | DSqrt => unary (binary64 SFsqrt)
  | DFloor => unary (round_to_integral Z.div)
  | DCeil => unary (round_to_integral (fun a b => - (- a / b)))
  | DTrunc => unary (round_to_integral Z.quot)
  | DRound => unary (round_to_integral (fun a b => Z.sgn a * ((2 * Z.abs a + b) / (2 * b))))
  | DAdd => binary (binary64 SFadd)
  | DSubtract => binary (binary64 SFsub)
  | DMultiply => binary (binary64 SFmul)
  | DDivide => binary (binary64 SFdiv)
  | DFmod => binary fmod
  | DNextafter => binary nextafter
  | DEqual => test SFeqb
  | DLess => test SFltb
  | DLessEqual => test SFleb
  | DLdexp => match words with [a; b; n] => Some (ldexp (double_of_words a b) n) | _ => None end
  | DFma =>
    match words with
    | [a; b; c; d; e; f] => Some (fma (double_of_words a b) (double_of_words c d) (double_of_words e f))
    | _ => None
    end
  end.

(** * Parts *)

(** The number cut towards zero, if that is within 32 bits. A shift by a negative count is one to the right. *)
Definition integer_part x :=
  match x with
  | S754_zero _ => Some 0
  | S754_finite s m e => let z := cond_Zopp s (Z.shiftl (Zpos m) e) in if low_word z =? z then Some z else None
  | S754_infinity _ | S754_nan => None
  end.

(** [None] is a fault. *)
Definition double_operation (o : double_operator) (p : double_part) (words : list Z) : option Z :=
  match double_result o words, p with
  | Some x, High => Some (low_word (bits_of_double x / 2 ^ 32))
  | Some x, Low => Some (low_word (bits_of_double x))
  | Some x, Integer => integer_part x
  | None, _ => None
  end.
