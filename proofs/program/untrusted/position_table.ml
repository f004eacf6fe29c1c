(* A hash table from a key to its position in an array. *)

open Evidence

let mix hash n = let h = (hash + n + 1) * 0x2545_f491_4f6c_dd1d in h lxor (h lsr 29)

let hash_discrete seed { places; values } =
  let rec of_places hash = function [] -> hash | l :: rest -> of_places (mix hash l) rest in
  let rec of_values hash = function [] -> hash | z :: rest -> of_values (mix hash (Print.int_of_z z)) rest in
  of_values (of_places seed places) values

let hash_state = hash_discrete 0
let hash_pair (left, right) = hash_discrete (hash_state left) right

let power_of_two_from least =
  let rec from n = if n >= least then n else from (2 * n) in
  from 1

(* The function from a key to its position, which is 0 for a key that is absent. No key may be there twice. *)
let make hash keys =
  let size = power_of_two_from (2 * Array.length keys + 1) and absent = -1 in
  (* A slot is a hash and then a position. Keys are compared only if two of them have one hash. *)
  let slots = Array.make (2 * size) absent and has_collision = ref false in
  let rec find compares key code at =
    let slot = 2 * (at land (size - 1)) in
    let position = slots.(slot + 1) in
    if position = absent || slots.(slot) = code && (not compares || keys.(position) = key) then slot
    else find compares key code (at + 1) in
  keys |> Array.iteri (fun position key ->
    let code = hash key in
    let slot = find true key code code in
    if slots.(slot + 1) <> absent then Rejection.malformed "discrete state %d is listed twice" position;
    if slot <> find false key code code then has_collision := true;
    slots.(slot) <- code;
    slots.(slot + 1) <- position);
  fun key -> let code = hash key in Int.max 0 slots.(find !has_collision key code code + 1)
