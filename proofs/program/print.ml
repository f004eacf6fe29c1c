(* The terms of Syntax.v as text, in the notation of ttsb-check. Terms with one text have one meaning. *)

open BinNums
open Doubles
open Syntax

let sprintf = Printf.sprintf
let word is_present text = if is_present then text else ""
let commas show items = String.concat ", " (List.rev (List.rev_map show items))
let rec positive = function Coq_xH -> 1 | Coq_xO p -> 2 * positive p | Coq_xI p -> 2 * positive p + 1
let int_of_z = function Z0 -> 0 | Zpos p -> positive p | Zneg p -> - positive p
let integer z = string_of_int (int_of_z z)
let range r = integer r.lower ^ ".." ^ integer r.upper
let string_of name = String.of_seq (Seq.map Char.chr (List.to_seq name))

(* Names *)

(* One word of ASCII. *)
let quoted text =
  let escape c =
    if c <= ' ' || c > '~' || c = '"' || c = '\\' then sprintf "\\x%02x" (Char.code c) else String.make 1 c in
  "\"" ^ String.concat "" (List.of_seq (Seq.map escape (String.to_seq text))) ^ "\""

(* The name itself if it is like [P(1, -2).queue[0]], and else in quotes. *)
let label name =
  let text = string_of name in
  let rec is_plain at depth =
    if at = String.length text then at > 0 && depth = 0 && text.[at - 1] <> '.'
    else match text.[at] with
      | 'a' .. 'z' | 'A' .. 'Z' | '_' -> is_plain (at + 1) depth
      | '0' .. '9' | '$' | '.' -> at > 0 && is_plain (at + 1) depth
      | '(' | '[' | '{' -> at > 0 && is_plain (at + 1) (depth + 1)
      | ')' | ']' | '}' -> depth > 0 && is_plain (at + 1) (depth - 1)
      | ',' | '-' | '*' -> depth > 0 && is_plain (at + 1) depth
      | ' ' -> depth > 0 && text.[at - 1] = ',' && is_plain (at + 1) depth
      | _ -> false in
  if is_plain 0 0 then text else quoted text

(* No two things have one label. *)
type labels = {
  process : int -> string; variable : int -> string; clock : int -> string; channel : int -> string;
  temporary : int -> string; location : int -> int -> string; array : Syntax.array -> string;
  variable_range : int -> range; temporary_range : int -> range }

(* The second thing of one name is [name#2]. An array has its position among [arrays], as in [a@3]. *)
let labels n arrays =
  let uses = Hashtbl.of_seq (List.to_seq ["return", 1; "deadlock", 1; "timelock", 1]) in
  let distinct text =
    let count = 1 + Option.value (Hashtbl.find_opt uses text) ~default:0 in
    Hashtbl.replace uses text count;
    if count = 1 then text else sprintf "%s#%d" text count in
  let table show items = Array.get (Array.mapi show (Array.of_list items)) in
  let own name = distinct (label name) in
  let process = table (fun _ p -> own p.process_name) n.process_list in
  let variable = table (fun _ d -> own d.declared_name) n.variable_list in
  let clock = table (fun x name -> if x = 0 then "#0" else own name) n.clock_list in
  let channel = table (fun _ c -> own c.channel_name) n.channel_list in
  let temporary = table (fun _ d -> own d.declared_name) n.temporary_list in
  let located p l { location_name = name; _ } =
    if name = [] then sprintf "%s.#%d" (process p) l else distinct (process p ^ "." ^ label name) in
  let location = table (fun p definition -> table (located p) definition.process_locations) n.process_list in
  let numbered = List.mapi (fun number a -> a, sprintf "%s@%d" (label a.array_name) number) arrays in
  let ranges = table (fun _ d -> d.declared_range) in
  { process; variable; clock; channel; temporary; location; array = (fun a -> List.assq a numbered);
    variable_range = ranges n.variable_list; temporary_range = ranges n.temporary_list }

(* Expressions *)

let operator = function
  | Add -> "+" | Subtract -> "-" | Multiply -> "*" | Divide -> "/" | Remainder -> "%" | Power -> "**"
  | ShiftLeft -> "<<" | ShiftRight -> ">>" | Min -> "<?" | Max -> ">?" | BitAnd -> "&" | BitOr -> "|" | BitXor -> "^"
  | Equal -> "==" | NotEqual -> "!=" | Less -> "<" | LessEqual -> "<=" | Greater -> ">" | GreaterEqual -> ">="

let double_operator = function
  | DConvert -> "convert" | DSqrt -> "sqrt" | DFloor -> "floor" | DCeil -> "ceil" | DTrunc -> "trunc"
  | DRound -> "round" | DAdd -> "add" | DSubtract -> "subtract" | DMultiply -> "multiply" | DDivide -> "divide"
  | DFmod -> "fmod" | DNextafter -> "nextafter" | DEqual -> "equal" | DLess -> "less" | DLessEqual -> "lessequal"
  | DLdexp -> "ldexp" | DFma -> "fma"

let double_part = function High -> "high" | Low -> "low" | Integer -> "integer"

(* A range is printed only at its declaration. *)
let leaf labels = function
  | LConstant z -> integer z
  | LVariable (x, r) when r = labels.variable_range x -> labels.variable x
  | LTemporary (x, r) when r = labels.temporary_range x -> labels.temporary x
  | LVariable _ | LTemporary _ -> Error.damaged "a cell has two ranges"
  | LClock x -> labels.clock x
  | LChannel c -> labels.channel c
  | LAt (p, l) -> labels.location p l

(* Whether [(x < 1)] is a clock constraint or a comparison of data depends on this. *)
let is_clock = function ELeaf (LClock _) | EElement ({ elements = LClock _ :: _; _ }, _) -> true | _ -> false

let add out text =
  if Buffer.length out > 1 lsl 28 then Error.over_limit "2^28 bytes in the text of the network or of the claims";
  Buffer.add_string out text

(* What may stand in a place (docs/semantics.md). Anywhere else, a clock constraint would not mean what it shows. *)
type sort = Data | Convex | Property

(* The sort of the operands of [e], other than the condition of an [EIf]. *)
let operand_sort sort e =
  match sort, e with
  | Property, (ENot _ | EOr _) | _, (EAnd _ | EIf _) -> sort
  | _ -> Data

let rec expr labels out sort e =
  let add = add out and data = expr labels out Data and expr = expr labels out (operand_sort sort e) in
  let joined opening separator closing es =
    add opening; List.iteri (fun i e -> if i > 0 then add separator; expr e) es; add closing in
  let clock = function ELeaf (LClock 0) -> add "0" | x -> expr x in
  match e with
  | ELeaf l -> add (leaf labels l)
  | EElement (a, indices) -> joined (labels.array a ^ "[") "][" "]" indices
  | ENot e -> add "!"; expr e
  | EBinary (o, left, right) when not (is_clock left) -> joined "(" (" " ^ operator o ^ " ") ")" [left; right]
  | EBound (left, right, is_strict, limit) when sort <> Data && is_clock left && is_clock right ->
    add "("; clock left;
    (* Clock 0 is left out on the right, unless that would look like a comparison of data. *)
    if right <> ELeaf (LClock 0) || left = right then (add " - "; clock right);
    add (if is_strict then " < " else " <= "); expr limit; add ")"
  | EDeadlock when sort = Property -> add "deadlock"
  | EBinary _ | EBound _ | EDeadlock -> Error.damaged "an operand has the wrong sort"
  | EDouble (o, part, es) -> joined (sprintf "double:%s:%s(" (double_operator o) (double_part part)) ", " ")" es
  | EAnd [] -> add "1"
  | EOr [] | ESum [] | ESequence [] -> add "0"
  | EAnd es -> joined (if List.length es = 1 then "(1 && " else "(") " && " ")" es
  | EOr es -> joined (if List.length es = 1 then "(0 || " else "(") " || " ")" es
  | ESum es -> joined "(" " + " ")" es
  | ESequence es -> joined "(" "; " ")" es
  | EIf (condition, yes, no) -> add "("; data condition; joined " ? " " : " ")" [yes; no]
  | EAssign (place, value) -> joined "(" " = " ")" [place; value]
  | EWhile (condition, body) -> joined "(while " " do " ")" [condition; body]
  | ECall (name, body, result) -> joined (label name ^ "(") " yields " ")" [body; result]
  | EReturn -> add "return"
  | EFault message -> add ("fault(" ^ quoted (string_of message) ^ ")")

(* Networks and claims *)

let process labels out p definition =
  let put format = Printf.ksprintf (add out) format and expr = expr labels out and at = labels.location p in
  put "\nprocess %s, priority %d, starts at %s\n"
    (labels.process p) definition.process_level (at definition.process_initial);
  definition.process_locations |> List.iteri (fun l { location_kind; location_invariant; _ } ->
    let kind = match location_kind with Ordinary -> "Ordinary" | Urgent -> "Urgent" | Committed -> "Committed" in
    put "  %s %s: invariant " kind (at l); expr Convex location_invariant; put "\n");
  definition.process_edges |> List.iteri (fun number e ->
    put "  %s -> %s (edge %d): guard " (at e.edge_source) (at e.edge_target) number; expr Convex e.edge_guard;
    e.edge_sync |> Option.iter (fun (way, on) -> put (if way = Sends then "; Send " else "; Receive "); expr Data on);
    put "; update "; expr Data e.edge_update; put "\n")

let network labels n arrays =
  let out = Buffer.create 65536 in
  let put format = Printf.ksprintf (add out) format in
  let int d = sprintf "int[%s, %s]" (integer d.declared_range.lower) (integer d.declared_range.upper) in
  n.variable_list |> List.iteri (fun x d ->
    put "%s %s = %s\n" (int d) (labels.variable x) (integer d.declared_initial));
  n.temporary_list |> List.iteri (fun x d -> put "temporary %s %s\n" (int d) (labels.temporary x));
  n.clock_list |> List.iteri (fun x _ -> if x > 0 then put "clock %s\n" (labels.clock x));
  n.channel_list |> List.iteri (fun number c ->
    put "%s%schan %s, priority %d\n"
      (word c.is_urgent "urgent ") (word c.is_broadcast "broadcast ") (labels.channel number) c.channel_level);
  put "default priority %d\n%s" n.default_level (word n.wraps "a result of over 32 bits wraps\n");
  arrays |> List.iter (fun a ->
    put "array %s" (labels.array a);
    List.iter (fun r -> put "[%s]" (range r)) a.dimensions;
    put " = {%s}\n" (commas (leaf labels) a.elements));
  List.iteri (process labels out) n.process_list;
  put "\nsystem [%s]\n\n" (commas labels.process n.system);
  Buffer.contents out

let refinement labels { group; abstraction; refinement_interface = i } =
  let variable (x, written) = sprintf "%s := {%s}" (labels.variable x) (commas range written) in
  let clock (x, is_set) = labels.clock x ^ word is_set " := any" in
  sprintf "[%s] is simulated by [%s]; inputs [%s], outputs [%s], shared [%s]"
    (commas labels.process group) (commas labels.process abstraction)
    (commas labels.channel i.interface_inputs) (commas labels.channel i.interface_outputs)
    (commas Fun.id (List.map variable i.interface_variables @ List.map clock i.interface_clocks))

(* The last [sanity_checks] of them are marked as such. *)
let claims labels ~sanity_checks all =
  let out = Buffer.create 1024 and answers = List.length all - sanity_checks in
  all |> List.iteri (fun number { claim_statement; excludes_errors } ->
    add out (word (number >= answers) "sanity check, ");
    (match claim_statement with
     | Query (q, property, verdict) ->
       add out (if verdict then "satisfied: " else "not-satisfied: ");
       add out (match q with Always -> "A[] " | Possibly -> "E<> ");
       expr labels out Property property
     | Refines r -> add out ("satisfied: " ^ refinement labels r));
    add out (sprintf "\n  its proof %s out run-time errors of the system\n"
      (if excludes_errors then "rules" else "does not rule")));
  Buffer.contents out
