(* The arguments of the command line. *)

type t = { show : bool; seconds : float; bytes : float }
type request = Wrong of string | Check of string * t

let number text = match float_of_string_opt text with Some n when n >= 0. -> Some n | _ -> None

(* Bytes, or a number with K, M, G or T for powers of 1024. *)
let size text =
  let without suffix text =
    if String.ends_with ~suffix text then String.sub text 0 (String.length text - String.length suffix) else text in
  let text = without "I" (without "B" (String.uppercase_ascii text)) in
  let units = ["K", 1.; "M", 2.; "G", 3.; "T", 4.; "", 0.] in
  let suffix, power = List.find (fun (suffix, _) -> String.ends_with ~suffix text) units in
  Option.map (fun n -> n *. 1024. ** power) (number (without suffix text))

let parse arguments =
  let rec next paths options = function
    | ("-h" | "--help") :: _ -> Wrong "--help takes no other argument"
    | "--show" :: rest -> next paths { options with show = true } rest
    | "--time-limit" :: value :: rest when number value <> None ->
      next paths { options with seconds = Option.get (number value) } rest
    | "--memory-limit" :: value :: rest when size value <> None ->
      next paths { options with bytes = Option.get (size value) } rest
    | "--time-limit" :: _ -> Wrong "--time-limit expects a number of seconds"
    | "--memory-limit" :: _ -> Wrong "--memory-limit expects a size such as 512M or 8G"
    | "--" :: rest -> next (rest @ paths) options []
    | flag :: rest when String.starts_with ~prefix:"--" flag && List.length (String.split_on_char '=' flag) = 2 ->
      next paths options (String.split_on_char '=' flag @ rest)
    | flag :: _ when String.starts_with ~prefix:"-" flag -> Wrong ("unexpected argument " ^ Print.quoted flag)
    | path :: rest -> next (path :: paths) options rest
    | [] -> match paths with [path] -> Check (path, options) | _ -> Wrong "expected one certificate" in
  next [] { show = false; seconds = infinity; bytes = 4. *. 1024. ** 3. } arguments
