(** Turns the checker into OCaml. Each directive is trusted to give code that does what the definition does. *)

From Coq Require Import ExtrOcamlBasic.
From Ttsb Require Import Sharing Checker.

(** An [int] is read without a sign, so that each stands for a number, even one that untrusted code made. *)
Extract Inductive nat => "int"
  ["0" "(fun n -> if n = -1 then Error.over_limit ""63 bits in a number"" else n + 1)"]
  "(fun zero successor n -> if n = 0 then zero () else successor (n - 1))".
Extract Inlined Constant Init.Nat.eqb => "((=) : int -> int -> bool)".
Extract Inlined Constant Nat.eqb => "((=) : int -> int -> bool)".
Extract Constant Init.Nat.leb => "fun a b -> a + min_int <= b + min_int".
Extract Constant Nat.leb => "fun a b -> a + min_int <= b + min_int".
Extract Constant Init.Nat.ltb => "fun a b -> a + min_int < b + min_int".
Extract Constant Nat.ltb => "fun a b -> a + min_int < b + min_int".

Extract Constant index =>
  "fun l -> let a = Array.of_list l in fun i -> if 0 <= i && i < Array.length a then Some a.(i) else None".
Extract Constant once => "fun f -> let result = lazy (f ()) in fun () -> Lazy.force result".

(** Nothing catches this before the program ends, so no claim rests on its value. *)
Extract Constant Evaluation.all_rounds => "fun _ _ -> Error.over_limit ""2^24 rounds of a loop""".

Extraction Inline Evaluation.bind Evaluation.yield Evaluation.or_fault.

(** OCaml's library has modules of these names. *)
Extraction Blacklist Array Bool Char Int List Nat Option Result String.

Separate Extraction check.
