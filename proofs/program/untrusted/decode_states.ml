(* Unpacks state sets (docs/certificate.md, "State sets"), and requires that they are well formed. *)

open Cbor
open Evidence
open Rejection
open Syntax

(* Numbers in LEB128 *)

type reader = { packed : string; mutable at : int }

let next reader =
  let rec from shift number =
    if reader.at = String.length reader.packed then malformed "a state set has an early end";
    let byte = Char.code reader.packed.[reader.at] in
    let number = number lor ((byte land 0x7f) lsl shift) in
    reader.at <- reader.at + 1;
    if shift = 28 && byte > 0xf then malformed "a state set has a number of over 32 bits";
    if byte < 0x80 then number else from (shift + 7) number in
  from 0 0

(* A count, and that many items. The last comes first. *)
let counted reader read =
  let rec from count items = if count = 0 then items else from (count - 1) (read reader :: items) in
  from (next reader) []

let read_all item read =
  let reader = { packed = bytes item; at = 0 } in
  let rec from items =
    if reader.at = String.length reader.packed then List.rev items else from (read reader :: items) in
  from []

let entry what table number =
  if number < Array.length table then table.(number) else malformed "a state set has an unknown %s" what

(* Zones *)

let limit = function
  | Unsigned n when n <= 0x10_0000_0000L -> Int64.to_int n
  | Negative n when n < 0x10_0000_0000L -> -1 - Int64.to_int n
  | _ -> Error.over_limit "2^36 in the magnitude of a zone's constant"

(* Each ends with the atoms of [common]. *)
let zones unknown common set =
  let atom item =
    match items item with
    | [left; right; strict; constant] ->
      let minuend = unknown (index left) and subtrahend = unknown (index right) in
      { minuend; subtrahend; is_strict = bool strict; bound = Decode.z_of_int (limit constant) }
    | _ -> expected "a constraint" in
  let atoms = Array.of_list (list atom set.%("constraints")) in
  let cache = Shared_list.cache (String.length (bytes set.%("zones"))) in
  let zone reader =
    let last = ref 0 and hash = ref 0 in
    let add tail number =
      hash := Position_table.mix !hash number;
      Shared_list.cons cache !hash (entry "constraint" atoms number) tail in
    List.fold_left add common (counted reader (fun reader -> last := !last + next reader; !last)) in
  Array.of_list (read_all set.%("zones") zone)

(* Discrete states *)

(* Equal numbers give one value. *)
let shared_integers () =
  let small = Array.init 2048 (fun i -> Decode.z_of_int (i - 1024)) and others = Hashtbl.create 16 in
  fun n ->
    if -1024 <= n && n < 1024 then small.(n + 1024)
    else match Hashtbl.find_opt others n with
      | Some z -> z
      | None -> let z = Decode.z_of_int n in Hashtbl.add others n z; z

type cell = { least : int; greatest : int; set : int -> unit }

(* The cells of a list of processes, and a function that gives the discrete state which they now hold. *)
let side network set processes =
  let cache () = Shared_list.cache (String.length (bytes set.%("states"))) in
  let variables = Array.of_list network.variable_list and all = Array.of_list network.process_list in
  let values = Shared_list.changing (cache ()) (shared_integers ()) (Array.map (fun _ -> 0) variables) in
  let places = Shared_list.changing (cache ()) Fun.id (Array.map (fun p -> p.process_initial) all) in
  let variable x { declared_range = r; _ } =
    { least = Print.int_of_z r.lower; greatest = Print.int_of_z r.upper; set = Shared_list.set values x } in
  let location p =
    Shared_list.set places p 0;
    { least = 0; greatest = List.length all.(p).process_locations - 1; set = Shared_list.set places p } in
  Array.append (Array.mapi variable variables) (Array.map location (Array.of_list processes)),
  fun () -> { places = Shared_list.current places; values = Shared_list.current values }

let states set zones cells key hash =
  let is_outside cell value = value < cell.least || value > cell.greatest in
  (* A cell may be out of its range until all the changes of a state are made. *)
  let numbers = Array.map (fun _ -> 0) cells in
  let outside = ref (Array.fold_left (fun count cell -> count + Bool.to_int (is_outside cell 0)) 0 cells) in
  let change reader =
    let position = next reader in
    let cell = entry "cell" cells position in
    let zigzag = next reader in
    let value = (zigzag lsr 1) lxor - (zigzag land 1) in
    outside := !outside + Bool.to_int (is_outside cell value) - Bool.to_int (is_outside cell numbers.(position));
    numbers.(position) <- value;
    cell.set value in
  let member reader =
    let head = next reader in
    if head land 1 = 1 then begin
      let _rank = next reader in
      if counted reader next <> [] then malformed "a hint names no permutation"
    end;
    entry "zone" zones (head / 2) in
  let state reader =
    for _ = 1 to next reader do change reader done;
    if !outside > 0 then malformed "a cell is out of its range";
    key (), List.rev (counted reader member) in
  let entries = read_all set.%("states") state in
  { entries; locate = Position_table.make hash (Array.map fst (Array.of_list entries)) }

(* The unknown of each clock of one side. *)
let unknowns network side =
  Array.init (List.length network.clock_list) (fun clock -> if clock = 0 then Origin else Of (side, clock))

let no_clock number = malformed "there is no clock %d" number

let of_invariant network processes set =
  let clocks = unknowns network Left and cells, state = side network set processes in
  let unknown number = if number < Array.length clocks then clocks.(number) else no_clock number in
  states set (zones unknown [] set) cells state Position_table.hash_state

let of_simulation network { group; abstraction; refinement_interface } set =
  let left = unknowns network Left and right = unknowns network Right in
  let count = Array.length left and shared = List.map fst refinement_interface.interface_clocks in
  let unknown number =
    if number < count then left.(number)
    else if count < number && number < 2 * count && not (List.mem (number - count) shared) then right.(number - count)
    else no_clock number in
  let at_most minuend subtrahend = { minuend; subtrahend; is_strict = false; bound = Z0 } in
  let equalities = List.concat_map (fun x -> [at_most left.(x) right.(x); at_most right.(x) left.(x)]) shared in
  let group_cells, group_state = side network set group in
  let abstraction_cells, abstraction_state = side network set abstraction in
  let pair () = group_state (), abstraction_state () in
  states set (zones unknown equalities set) (Array.append group_cells abstraction_cells) pair Position_table.hash_pair
