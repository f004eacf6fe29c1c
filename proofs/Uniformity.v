(** What [family-uniform] means, and the bound. Nothing is proved here.

    Each rule is about one guard, channel, update, invariant or goal. That the checker's test of the
    syntax establishes it is trusted. *)

From Ttsb Require Export Renaming Instances.
Local Open Scope nat_scope.

(** * Sets of members *)

(** [M] lists some of the [N] members, in ascending order. *)
Definition part N M := exists keep, M = filter keep (everyone N).

(** There are at most [b] members such that [Q] holds of every [M] that has them. *)
Definition keeping N b (Q : list nat -> Prop) :=
  exists W, length W <= b /\ forall M, part N M -> (forall i, In i W -> i < N -> In i M) -> Q M.

Definition position M i := first_with (Nat.eqb i) M.

Definition kept M c := incl (member c) M.
Definition rename M c := match c with Shared x => Shared x | Own i x => Own (position M i) x end.
Definition rename_code M p : nat := rename M (decode p).
Definition rename_move M m := Build_move (rename M (who m)) (rule m) (map (position M) (chosen m)).

(** * Changes and flags *)

(** [c = c + d], [c = d] and [c = size(d)]. *)
Inductive change := Add (d : Z) | Put (d : Z) | Size (d : Z).

Definition changed n old h := match h with Add d => old + d | Put d => d | Size d => Z.of_nat n + d end%Z.

Inductive flag := Flag (variable : nat) | Timer (clock : nat).

Definition writes u f :=
  match f with Flag x => stored u (Shared x) | Timer x => option_map Z.of_nat (assigned u (Shared x)) end.

(** The terms of the bound that the checker finds from the syntax, where [m], [c], [w] and [g] have longer names.
    [flags q x] are those of the template [q] on the broadcast channel [x]. *)
Class terms := {
  least : nat; k : nat; lead : nat; rounds : nat; committers : nat; writers : nat; goal_cost : nat;
  flags : nat -> nat -> list flag; flag_value : nat -> nat -> flag -> Z }.

Section Uniformity.
Context {P : pattern} {T : terms}.

Definition caps := list_sum (map (fun t => cap t true + cap t false) tallies).

Definition n0 := max (least + k) (length holders + rounds * caps + max (k + lead + committers + writers) goal_cost).

(** * Restriction *)

Definition renumber M z := match pointee z with [] => z | i :: _ => identity (position M i) end.

Definition is_data c := match c with Shared x => ~ In x holders /\ tally_of x = None | Own _ _ => True end.

(** [r] is [s] without the members outside [M], and renumbered. It may be halfway through a step,
    so of a counter only this is known: it has lost at most the number of those members. *)
Record restricts N M s r := {
  is_part : part N M;
  has_targets : incl (targets (var s)) M;
  same_locations : forall c, kept M c -> loc r (rename M c) = loc s c;
  same_clocks : forall c, kept M c -> clk r (rename M c) = clk s c;
  same_data : forall c, kept M c -> is_data c -> var r (rename M c) = var s c;
  same_pointers : forall x, In x holders -> var r (Shared x) = renumber M (var s (Shared x));
  close_counters : forall x t, tally_of x = Some t ->
    (0 <= var s (Shared x) - var r (Shared x) <= Z.of_nat N - Z.of_nat (length M))%Z }.

(** [M] has the tallies' witnesses. *)
Definition witnessed N M s := forall t side, In t tallies -> capped t side s M = capped t side s (everyone N).

(** [r] is s|M, and [M] has the witnesses. Only then may a counter be compared. *)
Record reduces N M s r := {
  reduces_restricts :> restricts N M s r; reduces_witnessed : witnessed N M s;
  tied_before : tied N s; tied_after : tied (length M) r }.

(** * Expressions that commute with restriction *)

(** Both are false, or both are faulty or not. A quantifier over clocks has fewer constraints in [r]. *)
Definition same_convex (exactly : Prop) (g : convex) s (g' : convex) r :=
  match g (var s), g' (var r) with
  | None, None => True
  | Some (ks, f), Some (ks', f') => f' = f /\ (Forall (holds (clk s)) ks -> Forall (holds (clk r)) ks') /\
      (exactly -> Forall (holds (clk r)) ks' -> Forall (holds (clk s)) ks)
  | _, _ => False
  end.

(** The effects [u] in [s] and [v] in [r] are the same, and make the change [h x], if any, to the counter [x]. *)
Record same_effect N M (h : nat -> option change) s r u v := {
  assigns_clocks : forall c, kept M c -> assigned v (rename M c) = assigned u c;
  stores_data : forall c, kept M c -> is_data c -> stored v (rename M c) = stored u c;
  stores_pointers : forall x, In x holders -> stored v (Shared x) = option_map (renumber M) (stored u (Shared x));
  stores_counters : forall x t, tally_of x = Some t ->
    stored u (Shared x) = option_map (changed N (var s (Shared x))) (h x) /\
    stored v (Shared x) = option_map (changed (length M) (var r (Shared x))) (h x) }.

(** The edge [e] of a listed process [q] may send, or receive, on the channel [x] of the pattern. *)
Definition may_use (does : nat -> label) q e x := In q listed /\ In e (schemas q) /\
  exists n ids a c, sync_at e n ids a = Some (does c) /\ base (decode c) = x.

Definition may_listen q e x := may_use Receive q e x /\ is_broadcast x = true.

(** * The rules *)

Record family_uniform := {
  (** Rules 1 and 2. *)
  holder_no_counter : forall x, In x holders -> tally_of x = None;
  only_counters_start_at_size : forall x, tally_of x = None -> starts_at_size x = false;
  holders_start_low : forall x, In x holders -> (start x < identity least)%Z;

  (** The kinds, and rules 3 to 5. An invariant does not compare a counter, and neither does an update.
      An update may fault in [r] alone, since a counter has a smaller range there. *)
  invariant_uniform : forall N M s r p l, restricts N M s r -> In p (roster N) -> kept M p ->
    same_convex True (invariant_at (base p) l N (member p)) s
                     (invariant_at (base p) l (length M) (member (rename M p))) r;
  guard_uniform : forall N m s, is_move N m -> keeping N (guard_cost (rule m)) (fun M =>
    forall r, reduces N M s r -> incl (named m) M ->
    let e := edge_at N m in let e' := edge_at (length M) (rename_move M m) in
    same_convex (guard_cost (rule m) = 0) (guard e) s (guard e') r /\
    sync e' (var r) = option_map (rename_label (rename_code M)) (sync e (var s)));
  update_uniform : forall N m s, is_move N m -> exists h, keeping N (update_cost (rule m)) (fun M =>
    forall r v, restricts N M s r -> incl (named m) M ->
    update (edge_at (length M) (rename_move M m)) (var r) = Some v ->
    exists u, update (edge_at N m) (var s) = Some u /\ same_effect N M h s r u v);

  (** An identity is [me], is selected, or comes from a holder. *)
  channel_local : forall n m a c, is_move n m ->
    sync (edge_at n m) a = Some (Send c) \/ sync (edge_at n m) a = Some (Receive c) ->
    kept (named m ++ targets a) (decode c);
  update_local : forall n m a u, is_move n m -> update (edge_at n m) a = Some u ->
    (forall i x, stored u (Own i x) <> None -> In i (named m ++ targets a)) /\
    (forall x z, In x holders -> stored u (Shared x) = Some z -> incl (pointee z) (named m ++ targets a));

  (** Rule 5. *)
  urgent_no_quantifier :
    forall q e x, may_use Send q e x \/ may_use Receive q e x -> is_urgent x = true -> guard_cost e = 0;
  listener_no_quantifier : forall q e x, may_listen q e x -> guard_cost e = 0 /\ update_cost e = 0;

  (** Rule 6. *)
  listener_selects : forall n m a c, is_move n m -> sync (edge_at n m) a = Some (Receive c) ->
    is_broadcast (base (decode c)) = true -> incl (chosen m) (member (decode c));

  (** Rule 7. *)
  listener_writes : forall n m i q x a u, is_move n m -> who m = Own i q -> may_listen q (rule m) x ->
    update (edge_at n m) a = Some u ->
    (forall j y, j <> i -> stored u (Own j y) = None /\ assigned u (Own j y) = None) /\
    (forall f z, writes u f = Some z -> In f (flags q x) /\ z = flag_value q x f) }.

(** A violation of the goal shows in few members. A fault counts as a violation. *)
Definition goal_uniform (goal : nat -> state -> Prop) := forall N s, ~ goal N s ->
  keeping N goal_cost (fun M => forall r, reduces N M s r -> ~ goal (length M) r).

(** * The terms of the bound. Greater ones will do too. *)

Definition cost q e := (if is_template q then 1 else 0) + selects e + guard_cost e + update_cost e.

Record terms_suffice := {
  least_positive : 1 <= least;
  k_positive : 1 <= k;
  one_round : 1 <= rounds;
  two_rounds : forall q e x, is_template q = true -> may_listen q e x -> 2 <= rounds;
  lead_alone : forall q e, In q listed -> In e (schemas q) -> cost q e <= lead;
  lead_pair : forall q e q' e' x, is_broadcast x = false -> may_use Send q e x -> may_use Receive q' e' x ->
    cost q e + cost q' e' <= lead;
  one_committer : forall q e x, is_template q = true -> may_listen q e x -> kind_at q (from e) = Committed ->
    1 <= committers;
  enough_writers : forall x, list_sum (map (fun q => length (flags q x)) listed) <= writers }.

(** An interface has no channel of a member. *)
Definition shares_channels I := forall c, input I c \/ output I c -> member (decode c) = [].

End Uniformity.
