(* The sort and the effects of each node (docs/semantics.md, "Expressions"), which must be well formed. *)

open Cbor
open Rejection

(* Each of the first three includes those before it. *)
type sort = Data | Convex | Property | Clock | Channel

(* What an assignment to a node changes. *)
type place = No_place | Temporary | State

(* The flags are true of a node if they are true of an operand. *)
type facts = {
  sort : sort; place : place;
  depth : int;
  size : float; (* with each use of a shared node *)
  uses_at : bool; names_outsider : bool; uses_deadlock : bool; assigns_state : bool; can_return : bool }

let plain = {
  sort = Data; place = No_place; depth = 1; size = 1.;
  uses_at = false; names_outsider = false; uses_deadlock = false; assigns_state = false; can_return = false }

let in_range what count item = if index item >= count then malformed "there is no %s %d" what (index item)
let entry what table item = in_range what (Array.length table) item; table.(index item)
let require_sort fits = if not fits then malformed "an operand has the wrong sort"

let above operands =
  let add all it = {
    all with
    sort = max all.sort it.sort; depth = max all.depth (it.depth + 1); size = all.size +. it.size;
    uses_at = all.uses_at || it.uses_at; names_outsider = all.names_outsider || it.names_outsider;
    uses_deadlock = all.uses_deadlock || it.uses_deadlock; assigns_state = all.assigns_state || it.assigns_state;
    can_return = all.can_return || it.can_return } in
  List.fold_left add plain operands

let of_data operands = let facts = above operands in require_sort (facts.sort = Data); facts

(* The facts of a leaf, or [None] for another node. *)
let of_leaf network =
  let count key = List.length (items network.%(key)) in
  let variables = count "variables" and temporaries = count "temporaries" in
  let clocks = count "clocks" and channels = count "channels" in
  let locations = Array.of_list (list (fun p -> List.length (items p.%("locations"))) network.%("processes")) in
  let is_outside = Array.map (fun _ -> true) locations in
  List.iter (fun p -> is_outside.(p) <- false) (list index network.%("system"));
  fun node ->
    match variant node with
    | "constant", _ -> Some plain
    | "variable", x -> in_range "variable" variables x; Some { plain with place = State }
    | "temporary", x -> in_range "temporary" temporaries x; Some { plain with place = Temporary }
    | "clock", x ->
      in_range "clock" clocks x;
      Some { plain with sort = Clock; place = if index x = 0 then No_place else State }
    | "channel", c -> in_range "channel" channels c; Some { plain with sort = Channel }
    | "at", Array [p; l] ->
      in_range "location" (entry "process" locations p) l;
      Some { plain with uses_at = true; names_outsider = is_outside.(index p) }
    | _ -> None

(* What is true of whichever element is chosen, the last of their nodes, and the number of dimensions. *)
let of_array leaf array =
  let elements = list leaf array.%("elements") and dimensions = list (pair int32 int32) array.%("dimensions") in
  let size = List.fold_left (fun size (a, b) -> size *. float (max 0 (b - a + 1))) 1. dimensions in
  let all = above elements and places = List.rev_map (fun element -> element.place) elements in
  if dimensions = [] || elements = [] || size <> float (List.length elements) then
    malformed "its elements do not fit it";
  if List.exists (fun element -> element.sort <> all.sort) elements then malformed "its elements differ in sort";
  let place = if List.mem No_place places then No_place else List.fold_left max Temporary places in
  { all with place }, List.fold_left max 0 (list index array.%("elements")), List.length dimensions

let operands_of_double : Doubles.double_operator -> int = function
  | DConvert -> 1
  | DSqrt | DFloor | DCeil | DTrunc | DRound -> 2
  | DLdexp -> 3
  | DAdd | DSubtract | DMultiply | DDivide | DFmod | DNextafter | DEqual | DLess | DLessEqual -> 4
  | DFma -> 6

(* [earlier] gives the facts of an operand. *)
let of_inner arrays earlier number node =
  let connective operands ~keeps_convex =
    let facts = above operands in
    require_sort (facts.sort <= Property);
    if facts.sort = Data || keeps_convex then facts else { facts with sort = Property } in
  match variant node with
  | "deadlock", _ -> { plain with sort = Property; uses_deadlock = true }
  | "return", _ -> { plain with can_return = true }
  | "element", Array [array; indices] ->
    let element, last, dimensions = entry "array" arrays array and facts = of_data (list earlier indices) in
    if last >= number then malformed "it refers to itself or to a later node";
    if List.length (items indices) <> dimensions then malformed "it has the wrong number of indices";
    { facts with sort = element.sort; place = element.place; uses_at = facts.uses_at || element.uses_at;
                 names_outsider = facts.names_outsider || element.names_outsider }
  | "not", operand -> connective [earlier operand] ~keeps_convex:false
  | "or", operands -> connective (list earlier operands) ~keeps_convex:false
  | "and", operands -> connective (list earlier operands) ~keeps_convex:true
  | "if", Array [condition; yes; no] ->
    require_sort ((earlier condition).sort = Data);
    connective [earlier condition; earlier yes; earlier no] ~keeps_convex:true
  | "bound", bound ->
    let operands = List.map (fun key -> earlier bound.%(key)) ["left"; "right"; "limit"] in
    require_sort (List.map (fun it -> it.sort) operands = [Clock; Clock; Data]);
    { (above operands) with sort = Convex }
  | "assign", Array [place; value] ->
    let place = earlier place and value = earlier value in
    let facts = above [place; value] in
    require_sort (place.place <> No_place && value.sort = Data);
    { facts with sort = Data; assigns_state = facts.assigns_state || place.place = State }
  | "binary", Array [_; left; right] -> of_data [earlier left; earlier right]
  | "double", Array [operator; _; operands] ->
    if List.length (items operands) <> operands_of_double (Decode.double_operator operator) then
      malformed "it has the wrong number of operands";
    of_data (list earlier operands)
  | "call", call ->
    let result = earlier call.%("result") in
    { (of_data [earlier call.%("body"); result]) with can_return = result.can_return }
  | ("sum" | "sequence" | "while"), operands -> of_data (list earlier operands)
  | _ -> plain

(* The processes of [system] must exist. *)
let of_nodes network =
  let nodes = Array.of_list (items network.%("nodes")) and of_leaf = of_leaf network in
  let leaf item =
    match of_leaf (entry "node" nodes item) with Some it -> it | None -> malformed "an element is no leaf" in
  let arrays = Array.of_list (items network.%("arrays")) |> Array.mapi (fun i -> within "array" i (of_array leaf)) in
  let table = Array.make (Array.length nodes) plain in
  nodes |> Array.iteri (fun number -> within "node" number (fun node ->
    let earlier item =
      if index item < number then table.(index item) else malformed "it refers to itself or to a later node" in
    table.(number) <- (match of_leaf node with Some it -> it | None -> of_inner arrays earlier number node);
    if table.(number).depth > 4096 then Error.over_limit "4096 levels of nesting in an expression"));
  table
