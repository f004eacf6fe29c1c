(** Evaluation with unknowns, and the steps of an abstract state. Nothing is proved here.

    The rules hold for any evaluation that is [sound]. That the checker's is, is trusted. *)

From Ttsb Require Export Footprint.

(** What a guard or an invariant comes to, unless it is false. Its constraints are on the valuation
    at the start of the step, so one on a forgotten or a free clock has to be left out. *)
Record condition := { kept : list constraint; surely_faulty : bool; may_fault : Prop; doubtful : Prop }.

Record evaluation := {
  (** An abstract discrete state, stored or part-way through a step. *)
  snapshot : Type;
  (** With this valuation at the start of the step, the snapshot stands for this state. *)
  stands : snapshot -> (nat -> R) -> state -> Prop;
  class : snapshot -> nat -> list nat;
  convex_at : snapshot -> convex -> option condition;
  (** The channels that an edge may have; [None] is a fault. *)
  sync_at : snapshot -> edge -> option label -> Prop;
  (** After the update, with the process in its target's class. [None] if it surely faults. *)
  after : snapshot -> nat -> edge -> option snapshot;
  (** What the next receiver's update starts from, even if this one is left half done, or is not run. *)
  left_by : snapshot -> nat -> edge -> snapshot;
  (** The update faults, or may. *)
  risky : snapshot -> edge -> Prop;
  (** It may do what the invariant's [stores] do not allow. *)
  strays : snapshot -> nat -> edge -> Prop;
  (** Found from the syntax alone. *)
  constant_true : convex -> Prop;
  cannot_fault : convex -> Prop;
  may_receive : edge -> nat -> Prop;
  (** By their footprints, the first update may write a variable that the second may read. *)
  disturbs : edge -> edge -> Prop }.

Definition approximates (result : option condition) (g : convex) v s :=
  match result with
  | None => g (var s) = None
  | Some c =>
    (forall ks f, g (var s) = Some (ks, f) -> f = true /\ may_fault c \/
       f = surely_faulty c /\ (Forall (holds (clk s)) ks -> Forall (holds v) (kept c))) /\
    (~ doubtful c -> ~ may_fault c /\
       exists ks, g (var s) = Some (ks, surely_faulty c) /\ (Forall (holds v) (kept c) -> Forall (holds (clk s)) ks))
  end.

Record sound (E : evaluation) (allowed : nat -> effect -> Prop) := {
  class_sound : forall d v s p, stands E d v s -> In (loc s p) (class E d p);
  convex_sound : forall d v s g, stands E d v s -> approximates (convex_at E d g) g v s;
  sync_sound : forall d v s e, stands E d v s -> sync_at E d e (sync e (var s));
  fault_sound : forall d v s e, stands E d v s -> update e (var s) = None -> risky E d e;
  update_sound : forall d v s o u, stands E d v s -> update (via o) (var s) = Some u ->
    (exists d', after E d (owner o) (via o) = Some d' /\ stands E d' v (apply o u s)) /\
    (allowed (owner o) u \/ strays E d (owner o) (via o));
  constant_true_sound : forall g a, constant_true E g -> g a = Some ([], false);
  cannot_fault_sound : forall g a ks, cannot_fault E g -> g a <> Some (ks, true);
  may_receive_sound : forall e c, may_do e (Receive c) -> may_receive E e c;
  disturbs_sound : forall e' e, ~ disturbs E e' e -> spares e' e;
  (** [update_sound] says nothing of what follows a real fault. *)
  risk_stays : forall d p e' e, ~ disturbs E e' e -> risky E d e -> risky E (left_by E d p e') e }.

Section Steps.
Context {N : network} (E : evaluation) (L : list nat).

(** * Classes *)

Definition has_one_location d p := exists l, class E d p = [l].

Definition class_invariant d p :=
  match class E d p with
  | [l] => convex_at E d (invariant p l)
  | ls => let risk := exists l, In l ls /\ ~ cannot_fault E (invariant p l) in
    Some {| kept := []; surely_faulty := false; may_fault := risk;
            doubtful := risk \/ exists l, In l ls /\ ~ constant_true E (invariant p l) |}
  end.

Definition all_invariants d (P : condition -> Prop) :=
  forall p, In p L -> exists c, class_invariant d p = Some c /\ P c.
Definition some_invariant d p (P : condition -> Prop) := In p L /\ exists c, class_invariant d p = Some c /\ P c.

Definition surely_in d (K : kind -> Prop) := exists p, In p L /\ forall l, In l (class E d p) -> K (kind_of p l).
Definition maybe_in d (K : kind -> Prop) := exists p l, In p L /\ In l (class E d p) /\ K (kind_of p l).

(** * Offers

    An abstract offer has the constraints of its condition. Its own [needs] are not looked at. *)

Definition known_channel d e := forall r r', sync_at E d e r -> sync_at E d e r' -> r = r'.

Definition may_leave d p e c :=
  In p L /\ In e (edges p) /\ In (source e) (class E d p) /\ convex_at E d (guard e) = Some c.

Definition may_offer d l o c := may_leave d (owner o) (via o) c /\ does o = l /\
  (sync_at E d (via o) (Some l) /\ faulty o = surely_faulty c /\
     commits o = match kind_of (owner o) (source (via o)) with Committed => true | _ => false end \/
   sync_at E d (via o) None /\ known_channel d (via o) /\ l = Internal /\ faulty o = true /\ commits o = true).

Definition is_sure d o c := has_one_location d (owner o) /\ ~ doubtful c /\ known_channel d (via o).

Definition surely_offers d l o := exists c, may_offer d l o c /\ is_sure d o c.

(** The guard or the channel of some edge of [p] may fault, without being sure to. *)
Definition may_misoffer d p :=
  exists e c, may_leave d p e c /\ (may_fault c \/ sync_at E d e None /\ ~ known_channel d e).

(** [p] is blamed by a step that only faults, has no constraints, and is never blocked. *)
Definition faults_only d p := may_misoffer d p \/
  (exists q, may_misoffer d q) /\ exists l o c, may_offer d l o c /\ owner o = p /\ faulty o = true.

(** * Who takes part

    Each participant [takes_part]. A process stays out of a broadcast unless it has an offer that [binds] it. *)

Section Joint.
Variables takes_part binds : label -> offer -> Prop.

Inductive receivers c sender : list nat -> list offer -> Prop :=
| no_receiver : receivers c sender [] []
| receives M o os : sender <> owner o -> takes_part (Receive c) o ->
    receivers c sender M os -> receivers c sender (owner o :: M) (o :: os)
| stays_out p M os : (sender <> p -> forall o, owner o = p -> ~ binds (Receive c) o) ->
    receivers c sender M os -> receivers c sender (p :: M) os.

Inductive together : list offer -> Prop :=
| alone o : takes_part Internal o -> together [o]
| handshake c o o' : broadcast c = false -> takes_part (Send c) o -> takes_part (Receive c) o' ->
    owner o <> owner o' -> together [o; o']
| announcement c o os : broadcast c = true -> takes_part (Send c) o -> receivers c (owner o) L os ->
    together (o :: os).

End Joint.

Definition may_take d v l o := exists c, may_offer d l o c /\ Forall (holds v) (kept c).
Definition surely_takes d v l o := exists c, may_offer d l o c /\ is_sure d o c /\ Forall (holds v) (kept c).
Definition may_bind d v l o := exists c, may_offer d l o c /\ (is_sure d o c -> Forall (holds v) (kept c)).

Definition may_start d v os :=
  together (may_take d v) (surely_takes d v) os /\ (surely_in d (eq Committed) -> existsb commits os = true).

Definition surely_starts d v os :=
  together (surely_takes d v) (may_bind d v) os /\ (maybe_in d (eq Committed) -> existsb commits os = true).

(** * What a step does *)

Fixpoint after_all d os :=
  match os with
  | [] => Some d
  | o :: os => match after E d (owner o) (via o) with Some d' => after_all d' os | None => None end
  end.

Fixpoint on_the_way (P : snapshot E -> offer -> Prop) d os :=
  match os with
  | [] => False
  | o :: os => P d o \/ exists d', after E d (owner o) (via o) = Some d' /\ on_the_way P d' os
  end.

Definition some_risk := on_the_way (fun d o => risky E d (via o)).

Definition may_lead d v os d' := may_start d v os /\ existsb faulty os = false /\ after_all d os = Some d' /\
  all_invariants d' (fun c => surely_faulty c = false /\ Forall (holds v) (kept c)).

Definition surely_leads d v os := surely_starts d v os /\ existsb faulty os = false /\ ~ some_risk d os /\
  exists d', after_all d os = Some d' /\
  all_invariants d' (fun c => ~ doubtful c /\ surely_faulty c = false /\ Forall (holds v) (kept c)).

(** [o] receives a broadcast, and another listed process has an edge that may receive it and disturb [o]. *)
Definition dependent o := exists c others q e, does o = Receive c /\ broadcast c = true /\
  Add (owner o) others L /\ In q others /\ In e (edges q) /\ may_receive E e c /\ disturbs E e (via o).

Definition left_by_all d os := fold_left (fun d o => left_by E d (owner o) (via o)) os d.

(** A step whose update or new invariant only may fault has the guards alone. The receiver of a binary
    channel is independent. A dependent receiver whose own update may fault comes under [for_dependent]. *)
Inductive may_suspect d v : list offer -> nat -> Prop :=
| for_offer os o : In o os -> faulty o = true -> may_suspect d v os (owner o)
| for_first o os : existsb faulty (o :: os) = false -> risky E d (via o) -> may_suspect d v (o :: os) (owner o)
| for_dependent o os d' o' : existsb faulty (o :: os) = false -> after E d (owner o) (via o) = Some d' ->
    In o' os -> dependent o' -> some_risk d' os -> may_suspect d v (o :: os) (owner o')
| for_independent o os d' first o' last : existsb faulty (o :: os) = false -> after E d (owner o) (via o) = Some d' ->
    os = first ++ o' :: last -> ~ dependent o' -> risky E (left_by_all d' first) (via o') ->
    may_suspect d v (o :: os) (owner o')
| for_invariant os d' p : existsb faulty os = false -> after_all d os = Some d' ->
    all_invariants d' (fun _ => True) ->
    (exists q, some_invariant d' q may_fault) \/ all_invariants d' (fun c => Forall (holds v) (kept c)) ->
    some_invariant d' p (fun c => may_fault c \/ surely_faulty c = true) -> may_suspect d v os p.

(** Only a sure step that is not faulty blocks another. *)
Definition may_be_taken d v os := forall os', surely_leads d v os' -> ~ above (priority os') (priority os).

(** * Delays *)

Definition urgent_among (offers : label -> offer -> Prop) := exists c o, urgent c = true /\ offers (Send c) o /\
  (broadcast c = true \/ exists o', offers (Receive c) o' /\ owner o <> owner o').

Definition may_pass d := ~ surely_in d (fun k => k <> Ordinary) /\ ~ urgent_among (surely_offers d).

Definition surely_passes d := ~ maybe_in d (fun k => k <> Ordinary) /\
  ~ urgent_among (fun l o => exists c, may_offer d l o c) /\ all_invariants d (fun c => ~ doubtful c).

Definition later (v : nat -> R) t := fun x => v x + t.
Definition within_classes d v := all_invariants d (fun c => Forall (holds v) (kept c)).

(** * Deadlock. [deadlock] counts every step; [not deadlock] only the sure ones, faulty or not. *)

Definition may_move d v := (exists p, faults_only d p) \/
  exists os, (exists d', may_lead d v os d') \/ may_start d v os /\ exists p, may_suspect d v os p.

Definition surely_moves d v := exists os, surely_starts d v os /\
  (existsb faulty os = true \/ after_all d os = None \/ exists d', after_all d os = Some d' /\
     all_invariants d' (fun c => ~ doubtful c /\ Forall (holds v) (kept c))).

Definition may_escape d v :=
  may_move d v \/ exists t, 0 <= t /\ may_pass d /\ within_classes d (later v t) /\ may_move d (later v t).

Definition surely_escapes d v :=
  surely_moves d v \/ exists t, 0 <= t /\ surely_passes d /\ within_classes d (later v t) /\
    surely_moves d (later v t).

End Steps.
