(* The part of CBOR (RFC 8949) that certificates use: no tags, no floats, and only texts as keys. *)

type t =
  | Unsigned of int64 (* its 64 bits have no sign *)
  | Negative of int64 (* -1 minus such a number *)
  | Bytes of string
  | Text of string
  | Array of t list
  | Map of (string * t) list
  | Bool of bool
  | Null

(* The one item that [input] holds. *)
let parse input =
  let position = ref 0 in
  let fail what = Error.damaged "%s, at byte %d" what !position in
  let take count =
    if count > String.length input - !position then fail "it ends early";
    position := !position + count;
    String.sub input (!position - count) count in
  let byte () = Char.code (take 1).[0] in
  let append number byte = Int64.(add (shift_left number 8) (of_int (Char.code byte))) in
  (* The low five bits of an item's first byte are a number, or give its width, or are 31 if a break ends the item. *)
  let number low =
    if low < 24 then Int64.of_int low
    else if low < 28 then String.fold_left append 0L (take (1 lsl (low - 24)))
    else fail "an item has no number" in
  let length low =
    let count = number low in
    if count < 0L || count > Int64.of_int (String.length input) then fail "it ends early" else Int64.to_int count in
  let rec until_break read items =
    match byte () with 0xff -> List.rev items | first -> until_break read (read first :: items) in
  let rec repeat count read items =
    if count = 0 then List.rev items else repeat (count - 1) read (read (byte ()) :: items) in
  let sequence low read = if low = 31 then until_break read [] else repeat (length low) read [] in
  let chunk major first = if first lsr 5 = major then take (length (first land 31)) else fail "a chunk is no string" in
  let string major low = if low = 31 then String.concat "" (until_break (chunk major) []) else take (length low) in
  let rec item depth first =
    if depth > 32 then fail "items are nested too deeply";
    match first lsr 5, first land 31 with
    | 0, low -> Unsigned (number low)
    | 1, low -> Negative (number low)
    | 2, low -> Bytes (string 2 low)
    | 3, low -> Text (string 3 low)
    | 4, low -> Array (sequence low (item (depth + 1)))
    | 5, low ->
      let entries = sequence low (entry (depth + 1)) in
      let keys = List.sort_uniq String.compare (List.rev_map fst entries) in
      if List.length keys = List.length entries then Map entries else fail "a map has a key twice"
    | 7, 20 -> Bool false
    | 7, 21 -> Bool true
    | 7, 22 -> Null
    | _ -> fail "the format has no such type"
  and entry depth first =
    match item depth first with Text key -> key, item depth (byte ()) | _ -> fail "a key is no text" in
  let whole = item 0 (byte ()) in
  if !position = String.length input then whole else fail "more follows its end"

let expected what = Error.damaged "expected %s" what

let index = function Unsigned n when 0L <= n && n <= 0xffff_ffffL -> Int64.to_int n | _ -> expected "a u32"

let int32 = function
  | Unsigned n when 0L <= n && n <= 0x7fff_ffffL -> Int64.to_int n
  | Negative n when 0L <= n && n <= 0x7fff_ffffL -> -1 - Int64.to_int n
  | _ -> expected "an i32"

let bool = function Bool b -> b | _ -> expected "true or false"
let text = function Text s -> s | _ -> expected "a text"
let bytes = function Bytes s -> s | _ -> expected "bytes"
let items = function Array items -> items | _ -> expected "an array"
let list read item = List.rev (List.rev_map read (items item))
let pair first second = function Array [a; b] -> first a, second b | _ -> expected "a pair"
let nullable read = function Null -> None | item -> Some (read item)
let find key = function Map entries -> List.assoc_opt key entries | _ -> expected "a map"

(* [map.%("key")] *)
let ( .%() ) map key = match find key map with Some value -> value | None -> expected ("the key " ^ key)

(* One of several alternatives: a name alone, or a map from the name to its contents. *)
let variant = function Text name -> name, Null | Map [entry] -> entry | _ -> expected "a name, or a map of one key"
