(** The proofs that a certificate gives for its claims. The theorem holds whatever they are, so the code that
    decodes them is not trusted. *)

From Ttsb Require Export Meaning.

(** The group's half of a pair is on the left, and so is a state that is in no pair. *)
Inductive side := Left | Right.

(** A clock's value is its unknown minus [Origin]. [Spare] stands for a real that an obligation quantifies over. *)
Inductive unknown := Origin | Spare | Of (s : side) (clock : nat).

(** [minuend - subtrahend < bound], or [<=]. *)
Record atom := { minuend : unknown; subtrahend : unknown; is_strict : bool; bound : Z }.

(** A zone of pairs has both copies of a shared clock, and must say that they are equal. *)
Definition zone := list atom.

(** The location of every process of the network, listed or not, and the value of every variable. *)
Record discrete := { places : list nat; values : list Z }.

(** [locate] suggests the position of a key among the entries. *)
Record state_set key := { entries : list (key * list zone); locate : key -> nat }.
Arguments entries {key}. Arguments locate {key}.

Record invariant_evidence := { listed_processes : list nat; states : state_set discrete; is_faultless : bool }.

Record simulation_evidence := { refined : refinement; pairs : state_set (discrete * discrete) }.

(** A property, and the truth value that it is to have. *)
Definition goal_syntax : Set := expr * bool.

Definition meets n L (goals : list goal_syntax) s := forall g, In g goals -> has_truth n L (fst g) (snd g) s.

(** The numbers are positions among the simulations and the invariants. *)
Record part := { part_goals : list goal_syntax; part_replacements : list nat; part_invariant : nat }.

(** A step is a delay, and then the process and the position of each edge. Delays count in [1 / denominator]. *)
Record run_evidence := { denominator : positive; run_steps : list (Z * list (nat * nat)); final_delay : Z }.

Inductive proof := BySplit (parts : list part) | ByRun (r : run_evidence) | BySimulation (number : nat).

(** [error_free] has the positions of invariants. *)
Record claim_evidence := { claim_proof : proof; error_free : list nat }.

(** [proofs] has one item for each claim. *)
Record evidence := {
  invariants : list invariant_evidence; simulations : list simulation_evidence; proofs : list claim_evidence }.
