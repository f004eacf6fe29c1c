(** Corner cases of the operations on doubles. The expected values are from the hardware and the GNU C library. *)

From Coq Require Import List ZArith.
From Ttsb Require Import Doubles.
Import ListNotations.
Local Open Scope Z_scope.

Section Examples.

(** A double stands here as its 64 bits. *)
Let zero := 0.
Let least := 1.
Let one := 0x3ff0000000000000.
Let greatest := 0x7fefffffffffffff.
Let infinity := 0x7ff0000000000000.
Let nan := 0x7ff8000000000000.
Let minus bits := bits + 0x8000000000000000.

Let words := flat_map (fun bits => [low_word (bits / 2 ^ 32); low_word bits]).

Let gives o doubles integers result :=
  map (fun part => double_operation o part (words doubles ++ integers)) [High; Low] = map Some (words [result]).

Example conversion :
  gives DConvert [] [0] zero /\
  gives DConvert [] [-2147483648] 0xc1e0000000000000 /\
  gives DConvert [] [2147483647] 0x41dfffffffc00000.
Proof. now vm_compute. Qed.

Example square_roots :
  gives DSqrt [0x4000000000000000] [] 0x3ff6a09e667f3bcd /\
  gives DSqrt [minus zero] [] (minus zero) /\
  gives DSqrt [minus one] [] nan /\
  gives DSqrt [least] [] 0x1e60000000000000.
Proof. now vm_compute. Qed.

Example integral_values :
  gives DFloor [minus least] [] (minus one) /\
  gives DFloor [0x432fffffffffffff] [] 0x432ffffffffffffe /\
  gives DCeil [0xbfe0000000000000] [] (minus zero) /\
  gives DCeil [least] [] one /\
  gives DTrunc [0xbff8000000000000] [] (minus one) /\
  gives DTrunc [greatest] [] greatest /\
  gives DRound [0x3fdfffffffffffff] [] zero /\
  gives DRound [0x4004000000000000] [] 0x4008000000000000 /\
  gives DRound [0xbfe0000000000000] [] (minus one).
Proof. now vm_compute. Qed.

Example ties_go_to_even :
  gives DAdd [one; 0x3ca0000000000000] [] one /\
  gives DAdd [0x3ff0000000000001; 0x3ca0000000000000] [] 0x3ff0000000000002 /\
  gives DAdd [greatest; 0x7c90000000000000] [] infinity /\
  gives DMultiply [least; 0x3fe0000000000000] [] zero /\
  gives DDivide [0x0000000000000003; 0x4000000000000000] [] 0x0000000000000002.
Proof. now vm_compute. Qed.

Example signs_of_zero :
  gives DAdd [minus zero; minus zero] [] (minus zero) /\
  gives DSubtract [one; one] [] zero /\
  gives DMultiply [minus least; least] [] (minus zero) /\
  gives DDivide [one; minus zero] [] (minus infinity).
Proof. now vm_compute. Qed.

Example invalid_operations :
  gives DSubtract [infinity; infinity] [] nan /\
  gives DMultiply [zero; infinity] [] nan /\
  gives DDivide [zero; zero] [] nan /\
  gives DFmod [one; zero] [] nan /\
  gives DFmod [infinity; one] [] nan.
Proof. now vm_compute. Qed.

Example remainders :
  gives DFmod [greatest; 0x0000000000000003] [] 0x0000000000000002 /\
  gives DFmod [least; greatest] [] least /\
  gives DFmod [minus one; one] [] (minus zero) /\
  gives DFmod [0xc016000000000000; 0x4000000000000000] [] 0xbff8000000000000 /\
  gives DFmod [one; minus infinity] [] one.
Proof. now vm_compute. Qed.

Example neighbours :
  gives DNextafter [zero; minus one] [] (minus least) /\
  gives DNextafter [minus least; one] [] (minus zero) /\
  gives DNextafter [zero; minus zero] [] (minus zero) /\
  gives DNextafter [one; zero] [] 0x3fefffffffffffff /\
  gives DNextafter [0x0010000000000000; zero] [] 0x000fffffffffffff /\
  gives DNextafter [greatest; infinity] [] infinity /\
  gives DNextafter [infinity; zero] [] greatest /\
  gives DNextafter [one; nan] [] nan.
Proof. now vm_compute. Qed.

Example comparisons :
  gives DEqual [zero; minus zero] [] one /\
  gives DEqual [nan; nan] [] zero /\
  gives DLess [minus zero; zero] [] zero /\
  gives DLess [minus infinity; minus greatest] [] one /\
  gives DLessEqual [one; one] [] one /\
  gives DLessEqual [one; nan] [] zero.
Proof. now vm_compute. Qed.

Example scaling :
  gives DLdexp [least] [2097] 0x7fe0000000000000 /\
  gives DLdexp [least] [2147483647] infinity /\
  gives DLdexp [greatest] [-2098] least /\
  gives DLdexp [minus greatest] [-2147483648] (minus zero) /\
  gives DLdexp [one] [-1075] zero /\
  gives DLdexp [0x3ff0000000000001] [-1075] least.
Proof. now vm_compute. Qed.

Example fma_rounds_once :
  gives DFma [0x3ff0000000000001; 0x3feffffffffffffe; minus one] [] 0xb970000000000000 /\
  gives DFma [greatest; 0x4000000000000000; minus greatest] [] greatest /\
  gives DFma [greatest; greatest; minus infinity] [] (minus infinity) /\
  gives DFma [minus least; least; zero] [] (minus zero) /\
  gives DFma [one; minus one; one] [] zero /\
  gives DFma [zero; infinity; one] [] nan.
Proof. now vm_compute. Qed.

Example integer_parts :
  double_operation DAdd Integer (words [minus zero; zero]) = Some 0 /\
  double_operation DAdd Integer (words [0xbff8000000000000; zero]) = Some (-1) /\
  double_operation DAdd Integer (words [0x41dfffffffe00000; zero]) = Some 2147483647 /\
  double_operation DAdd Integer (words [0xc1e0000000100000; zero]) = Some (-2147483648) /\
  double_operation DAdd Integer (words [0x41e0000000000000; zero]) = None /\
  double_operation DAdd Integer (words [0xc1e0000000200000; zero]) = None /\
  double_operation DAdd Integer (words [infinity; zero]) = None /\
  double_operation DAdd Integer (words [nan; zero]) = None.
Proof. now vm_compute. Qed.

Example only_one_nan : gives DAdd [0xfff0000000000001; one] [] nan.
Proof. now vm_compute. Qed.

Example wrong_number_of_words : double_operation DSqrt High [0] = None /\ double_operation DConvert Low [0; 0] = None.
Proof. now vm_compute. Qed.

End Examples.
