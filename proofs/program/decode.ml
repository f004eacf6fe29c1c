(* From a file to the terms of Syntax.v: its network and its claims (docs/certificate-3.cddl). *)

open BinNums
open Doubles
open Syntax
open Cbor

let body envelope =
  let version = index envelope.%("version") and body = bytes envelope.%("body") in
  if text envelope.%("format") <> "ttsb-certificate" then Error.damaged "it names another format";
  if version <> 3 then Error.unreadable "the format has version %d, and this checker reads only version 3" version;
  if text envelope.%("digest") <> Blake3.digest body then
    Error.unreadable "the digest of the body does not match: the file is damaged";
  parse body

let rec positive n =
  if n = 1 then Coq_xH else if n mod 2 = 0 then Coq_xO (positive (n / 2)) else Coq_xI (positive (n / 2))

let z_of_int n = if n = 0 then Z0 else if n > 0 then Zpos (positive n) else Zneg (positive (-n))
let integer item = z_of_int (int32 item)
let name item = List.of_seq (Seq.map Char.code (String.to_seq (text item)))
let range item = let lower, upper = pair integer integer item in { lower; upper }
let one_of choices item = match List.assoc_opt (text item) choices with Some c -> c | None -> expected "another name"

let operator = one_of [
  "add", Add; "subtract", Subtract; "multiply", Multiply; "divide", Divide; "remainder", Remainder; "power", Power;
  "shift-left", ShiftLeft; "shift-right", ShiftRight; "min", Min; "max", Max;
  "bit-and", BitAnd; "bit-or", BitOr; "bit-xor", BitXor; "equal", Equal; "not-equal", NotEqual;
  "less", Less; "less-equal", LessEqual; "greater", Greater; "greater-equal", GreaterEqual]

let double_operator = one_of [
  "convert", DConvert; "sqrt", DSqrt; "floor", DFloor; "ceil", DCeil; "trunc", DTrunc; "round", DRound;
  "add", DAdd; "subtract", DSubtract; "multiply", DMultiply; "divide", DDivide; "fmod", DFmod; "nextafter", DNextafter;
  "equal", DEqual; "less", DLess; "less-equal", DLessEqual; "ldexp", DLdexp; "fma", DFma]

let double_part = one_of ["high", High; "low", Low; "integer", Integer]
let kind = one_of Semantics.["ordinary", Ordinary; "urgent", Urgent; "committed", Committed]
let direction = one_of ["send", Sends; "receive", Receives]
let quantifier = one_of ["always", Always; "possibly", Possibly]

(* Decodes an index into [values]. *)
let entry_of values =
  let table = Array.of_list values in
  fun item -> if index item < Array.length table then table.(index item) else expected "an index in range"

let declaration cell = {
  declared_name = name cell.%("name"); declared_initial = integer cell.%("initial");
  declared_range = { lower = integer cell.%("min"); upper = integer cell.%("max") } }

(* The arrays of a network, and the decoder of an index into its nodes. All uses of a node share one value. *)
let expressions network =
  let variable = entry_of (list declaration network.%("variables")) in
  let temporary = entry_of (list declaration network.%("temporaries")) in
  let leaf node =
    match variant node with
    | "constant", value -> LConstant (integer value)
    | "variable", x -> LVariable (index x, (variable x).declared_range)
    | "temporary", x -> LTemporary (index x, (temporary x).declared_range)
    | "clock", x -> LClock (index x)
    | "channel", c -> LChannel (index c)
    | "at", Array [process; location] -> LAt (index process, index location)
    | _ -> expected "a node" in
  let nodes = items network.%("nodes") in
  let node_at = entry_of nodes in
  let arrays = network.%("arrays") |> list (fun a -> {
    array_name = name a.%("name"); dimensions = list range a.%("dimensions");
    elements = list (fun element -> leaf (node_at element)) a.%("elements") }) in
  let array = entry_of arrays and decoded = Hashtbl.create 1024 in
  let expr item = match Hashtbl.find_opt decoded (index item) with Some e -> e | None -> expected "an earlier node" in
  let decode node =
    match variant node with
    | "element", Array [a; indices] -> EElement (array a, list expr indices)
    | "not", e -> ENot (expr e)
    | "binary", Array [o; left; right] -> EBinary (operator o, expr left, expr right)
    | "double", Array [o; part; es] -> EDouble (double_operator o, double_part part, list expr es)
    | "and", es -> EAnd (list expr es)
    | "or", es -> EOr (list expr es)
    | "sum", es -> ESum (list expr es)
    | "if", Array [condition; yes; no] -> EIf (expr condition, expr yes, expr no)
    | "bound", b -> EBound (expr b.%("left"), expr b.%("right"), bool b.%("strict"), expr b.%("limit"))
    | "deadlock", Null -> EDeadlock
    | "assign", Array [place; value] -> EAssign (expr place, expr value)
    | "sequence", es -> ESequence (list expr es)
    | "while", Array [condition; body] -> EWhile (expr condition, expr body)
    | "call", c -> ECall (name c.%("name"), expr c.%("body"), expr c.%("result"))
    | "return", Null -> EReturn
    | "fault", message -> EFault (name message)
    | "stopped", _ -> Error.not_covered "stopwatches"
    | "family", _ -> Error.not_covered "families"
    | _ -> ELeaf (leaf node) in
  List.iteri (fun number node -> Hashtbl.add decoded number (decode node)) nodes;
  arrays, expr

let network expr n =
  let location l = {
    location_name = name l.%("name"); location_kind = kind l.%("kind"); location_invariant = expr l.%("invariant") } in
  let edge e = {
    edge_source = index e.%("source"); edge_target = index e.%("target"); edge_guard = expr e.%("guard");
    edge_sync = nullable (pair direction expr) e.%("sync"); edge_update = expr e.%("update") } in
  let process p = {
    process_name = name p.%("name"); process_level = index p.%("priority"); process_initial = index p.%("initial");
    process_locations = list location p.%("locations"); process_edges = list edge p.%("edges") } in
  let channel c = {
    channel_name = name c.%("name"); is_broadcast = bool c.%("broadcast"); is_urgent = bool c.%("urgent");
    channel_level = index c.%("priority") } in
  { variable_list = list declaration n.%("variables"); temporary_list = list declaration n.%("temporaries");
    clock_list = list name n.%("clocks"); channel_list = list channel n.%("channels");
    default_level = index n.%("default_priority"); wraps = bool n.%("wraps");
    process_list = list process n.%("processes"); system = list index n.%("system") }

let refinement simulation =
  let i = simulation.%("interface") in
  if not (bool simulation.%("holds")) then Error.not_covered "refutation";
  { group = list index simulation.%("group"); abstraction = list index simulation.%("abstraction");
    refinement_interface = {
      interface_inputs = list index i.%("inputs"); interface_outputs = list index i.%("outputs");
      interface_variables = list (pair index (list range)) i.%("variables");
      interface_clocks = list (pair index bool) i.%("clocks") } }

(* A query's verdict follows from its quantifier and its kind of proof (docs/certificate.md, "Claims"). *)
let claims expr body =
  let simulation = entry_of (items body.%("simulations")) in
  let statement item =
    match variant item with
    | "query", query ->
      let q = quantifier query.%("quantifier") and is_run = fst (variant query.%("proof")) = "run" in
      Query (q, expr query.%("property"), if is_run then q = Possibly else q = Always)
    | "refinement", number -> Refines (refinement (simulation number))
    | ("liveness" | "bounds" | "values" as rule), _ -> Error.not_covered rule
    | "timelock", _ -> Error.not_covered "timelocks"
    | "at-size", _ -> Error.not_covered "families"
    | _ -> expected "a statement" in
  if Option.value (find "for_all" body) ~default:Null <> Null then Error.not_covered "families";
  body.%("claims") |> list (fun c ->
    { claim_statement = statement c.%("statement"); excludes_errors = c.%("error_free") <> Null })

let sanity_checks body = Option.fold (find "sanity_checks" body) ~none:0 ~some:index
