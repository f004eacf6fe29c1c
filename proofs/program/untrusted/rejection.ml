(* The messages of certificates that are not valid. *)

let character (Ascii.Ascii (b0, b1, b2, b3, b4, b5, b6, b7)) =
  Char.chr (List.fold_left (fun code bit -> 2 * code + Bool.to_int bit) 0 [b7; b6; b5; b4; b3; b2; b1; b0])

let rec text = function
  | String0.EmptyString -> ""
  | String0.String (first, rest) -> String.make 1 (character first) ^ text rest

(* As in [invariant-step: invariant 0: state 7]. *)
let describe obligation places =
  let place (what, number) = Printf.sprintf "%s %d" (text what) number in
  String.concat ": " (text obligation :: List.map place places)

exception Malformed of string

let malformed format = Printf.ksprintf (fun message -> raise (Malformed message)) format

(* Puts a place before the message, if [check] finds something malformed. *)
let within what number check item =
  try check item with Malformed message -> malformed "%s %d: %s" what number message

(* Whatever [check] finds malformed breaks the obligation [well-formed]. *)
let as_well_formed check =
  try check () with Malformed message -> raise (Error.Invalid ("well-formed: " ^ message))
