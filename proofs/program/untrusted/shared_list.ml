(* Builds lists that share their equal tails, as far as a cache of recent ones finds them. *)

type 'a cache = 'a list array

(* For about so many lists. *)
let cache count : 'a cache = Array.make (Position_table.power_of_two_from (min (4 * count) (1 lsl 20))) []

(* [head :: tail], whose hash this is. Equal heads must be one value. *)
let cons (cache : 'a cache) hash head tail =
  let slot = hash land (Array.length cache - 1) in
  match cache.(slot) with
  | (first :: rest) as known when first == head && rest == tail -> known
  | _ -> let list = head :: tail in cache.(slot) <- list; list

(* A list of numbers that changes in place. [tails] and [hashes] are out of date below [stale]. *)
type 'a changing = {
  convert : int -> 'a; numbers : int array; tails : 'a list array; hashes : int array; mutable stale : int;
  recent : 'a cache }

let changing recent convert numbers =
  let count = Array.length numbers in
  { convert; numbers; tails = Array.make (count + 1) []; hashes = Array.make (count + 1) 0; stale = count; recent }

let set list position number =
  list.numbers.(position) <- number;
  list.stale <- Int.max list.stale (position + 1)

let current list =
  for i = list.stale - 1 downto 0 do
    list.hashes.(i) <- Position_table.mix list.hashes.(i + 1) list.numbers.(i);
    list.tails.(i) <- cons list.recent list.hashes.(i) (list.convert list.numbers.(i)) list.tails.(i + 1)
  done;
  list.stale <- 0;
  list.tails.(0)
