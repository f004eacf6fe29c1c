(** Turns the checker into OCaml. Each directive is trusted to give code that does what the definition does. *)

From Coq Require Import ExtrOcamlBasic.

(** Nothing of the project is imported and each name is written in full, so no other file can change what it means. *)
Require Ttsb.checker.Checker.

(** The theorem is about the function that is extracted, and about the definitions that an assessor has read. *)
Definition theorem_holds : forall search network claims evidence,
  @Ttsb.checker.Checker.check search network claims evidence = Ttsb.checker.Result.Accepted ->
  Coq.Lists.List.Forall (@Ttsb.language.Meaning.claim_meaning network) claims := Ttsb.checker.Checker.checker_sound.

(** An [int] is read without a sign, so that each stands for a number, even one that untrusted code made. Adding
    [min_int] makes a comparison unsigned. Coq's library has each comparison under two names. *)
Extract Inductive Coq.Init.Datatypes.nat => "int"
  ["0" "(fun n -> if n = -1 then Error.over_limit ""63 bits in a number"" else n + 1)"]
  "(fun zero successor n -> if n = 0 then zero () else successor (n - 1))".
Extract Inlined Constant Coq.Init.Nat.eqb => "((=) : int -> int -> bool)".
Extract Inlined Constant Coq.Arith.PeanoNat.Nat.eqb => "((=) : int -> int -> bool)".
Extract Constant Coq.Init.Nat.leb => "fun a b -> a + min_int <= b + min_int".
Extract Constant Coq.Arith.PeanoNat.Nat.leb => "fun a b -> a + min_int <= b + min_int".
Extract Constant Coq.Init.Nat.ltb => "fun a b -> a + min_int < b + min_int".
Extract Constant Coq.Arith.PeanoNat.Nat.ltb => "fun a b -> a + min_int < b + min_int".

Extract Constant Ttsb.checker.Sharing.index =>
  "fun l -> let a = Array.of_list l in fun i -> if 0 <= i && i < Array.length a then Some a.(i) else None".
Extract Constant Ttsb.checker.Sharing.once => "fun f -> let result = lazy (f ()) in fun () -> Lazy.force result".

(** This returns no value, and extracted code catches no exception. So no claim rests on a value of it. *)
Extract Constant Ttsb.language.Evaluation.all_rounds => "fun _ _ -> Error.over_limit ""2^24 rounds of a loop""".

Extraction Inline Ttsb.language.Evaluation.bind Ttsb.language.Evaluation.yield Ttsb.language.Evaluation.or_fault.

(** OCaml's library has modules of these names. *)
Extraction Blacklist Array Bool Char Int List Nat Option Result String.

Separate Extraction Ttsb.checker.Checker.check.
