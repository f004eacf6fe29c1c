(** The theorem on replacement is not vacuous, and needs each of its axioms. There is also an automorphism, and a
    sound evaluation. No network here has a clock constraint: Server.v has those, for the other rules.

    checker/tests/proofs.rs puts each example of replacement, under the same name, to the checker. *)

From Ttsb Require Export Toys Unknowns.

Definition yes : table := fun _ _ => true.
Definition no : table := fun _ _ => false.
Definition v : table := fun v _ => v.
Definition w : table := fun _ w => w.
Definition neg (f : table) : table := fun v w => negb (f v w).
Definition idle l := Build_rule no l Nothing no.

Definition rules (group abstraction first second : rule) (p : nat) :=
  match p with 0%nat => group | 1%nat => abstraction | 2%nat => first | _ => second end.
Definition writes (to_v to_w : list bool) (x : nat) := match x with O => to_v | _ => to_w end.

Section Hypotheses.
Variables (T : toy) (goal : state -> Prop).
Let N := network_of T.
#[local] Existing Instance N.
Let I := interface_of T.
Let inner := side T Inside (the_group ++ the_abstraction).
Let outer := side T Outside the_context.

(** The hypotheses of [replacement_sound], by groups. *)
Definition fits := footprints I the_group the_abstraction the_context inner outer /\
  replacement_interface anything I the_group the_abstraction the_context inner outer /\
  replacement_property the_group the_abstraction outer goal /\ always replaced goal.
Definition simulated := replacement_group I the_group the_abstraction the_context whole.
Definition nearly_simulated := exists S, simulation_but_for_urgency T I the_group the_abstraction S.
Definition vii := axiom_vii I the_group the_abstraction inner.
Definition viii := axiom_viii I the_group the_abstraction inner.
Definition xi_inside := xi_of_inside I the_group the_abstraction.
Definition xi_outside := xi_of_context I the_group the_abstraction the_context.
Definition xi := xi_inside /\ xi_outside.
Definition level := no_priorities replaced.
Definition conclusion := always whole goal.

Lemma all_together : fits -> simulated -> vii -> viii -> xi -> level -> conclusion.
Proof.
  intros (? & ? & ? & H') ? ? ? ? ?. revert H'. apply chain_without_stores.
  apply (replaces anything goal I the_group the_abstraction the_context whole inner outer); auto.
  apply replacement_result.
Qed.

End Hypotheses.

Ltac bits := repeat match goal with b : bool |- _ => destruct b end; simpl in *; intuition discriminate.

Ltac each_process := let H := fresh in intros ? H; simpl in H; repeat destruct H as [<-|H]; [..|destruct H].
Ltac decided := cbv; intuition discriminate.
Ltac reads := intros ? ? ? ? Ev Ew; try rewrite Ev by decided; try rewrite Ew by decided; reflexivity.
Ltac stays := each_process; (split; [reads|split; [reads|split; [reads|intros [|[|x]]; decided]]]).
Ltac footprints := apply footprints_toy; stays.
Ltac interface := apply interface_toy; [footprints|intros p [|[|x]] ? ? [<-|[<-|[]]]; bits].
Ltac quiet := each_process; intros E [|[|x]]; discriminate E || decided.

(** Tries each step of the abstract list from each value of the bits. *)
Ltac each_step :=
  let Hi := fresh in
  intros s ps Hs HP Hi Hu; unfold holds_of in *;
  simpl in Hi; unfold started, hears, is_on, look in Hi, HP; simpl in Hi;
  destruct (bit (var s) 0) eqn:Ev, (bit (var s) 1) eqn:Ew; try discriminate HP; simpl in Hi;
  repeat destruct Hi as [<-|Hi]; try contradiction; cbn [fold_left]; rewrite ?look_perform;
  try (unfold look; rewrite Ev, Ew; reflexivity).

Ltac fitting :=
  split; [footprints|split; [interface|split; [apply property_toy; reads|apply always_toy; [easy|easy|each_step]]]].
Ltac follows := split; simpl; intros; bits.

Ltac hypothesis :=
  lazymatch goal with
  | |- fits _ _ => fitting
  | |- simulated _ => apply group_toy, simulates_toy; [follows|decided]
  | |- nearly_simulated _ => eexists; apply equal_toy; follows
  | |- vii _ => apply vii_toy; each_process; reads
  | |- viii _ => apply viii_toy; each_process; intros c E; discriminate E || reads
  | |- xi _ => split; hypothesis
  | |- xi_inside _ => intros e c; apply xi_toy; quiet
  | |- xi_outside _ => intros e c He _; revert He; apply xi_toy; quiet
  | |- level _ => apply priorities_toy; now left
  end.

Ltac hypotheses := repeat lazymatch goal with |- _ /\ _ => split end; try hypothesis.
Ltac refuted_by ps := apply (refuted_toy _ _ ps); cbv; auto.

(** * A replacement that meets every hypothesis

    The group sends while [w] is 0, and sets [v]. The abstraction may always. The context copies [v] to [w]. *)

Definition sound_replacement := Build_toy
  (rules (Build_rule (neg w) (Send binary_channel) V yes) (Build_rule yes (Send binary_channel) V yes)
    (Build_rule yes (Receive binary_channel) W v) (idle Internal))
  yes yes Shared (writes [] [false; true]) 0.

Example replacement_applies : conclusion sound_replacement (holds_of eqb).
Proof. apply all_together; hypothesis. Qed.

(** * Without axiom VII

    The group's invariant lets it send only if [v] is 1 afterwards, and it is the receiver that sets [v]. *)

Definition without_vii := Build_toy
  (rules (Build_rule yes (Send binary_channel) W yes) (Build_rule v (Send binary_channel) W yes)
    (Build_rule yes (Receive binary_channel) V yes) (idle Internal))
  (fun v w => implb w v) yes Shared (writes [true] []) 0.

Example vii_is_needed (T := without_vii) (goal := holds_of (neg orb)) :
  fits T goal /\ simulated T /\ viii T /\ xi T /\ level T /\ ~ conclusion T goal.
Proof. subst T goal. hypotheses. refuted_by [0; 2]%nat. Qed.

(** * Without axiom VIII

    The guard sees [v] before the sender sets it, and the update sees it afterwards. *)

Definition without_viii := Build_toy
  (rules (Build_rule (neg v) (Receive binary_channel) W v) (Build_rule (neg v) (Receive binary_channel) W no)
    (Build_rule yes (Send binary_channel) V yes) (idle Internal))
  yes yes Shared (writes [true] []) 0.

Example viii_is_needed (T := without_viii) (goal := holds_of (neg w)) :
  fits T goal /\ simulated T /\ vii T /\ xi T /\ level T /\ ~ conclusion T goal.
Proof. subst T goal. hypotheses. refuted_by [2; 0]%nat. Qed.

(** * Without the half of axiom XI that binds the inside

    The abstraction is a copy of the group, but stands after the context's receiver. That one copies [v]
    to its own [w] before it is set. *)

Definition sets := Build_rule yes (Receive broadcast_channel) V yes.
Definition copies := Build_rule yes (Receive broadcast_channel) W v.

Definition without_xi_inside := Build_toy
  (rules sets sets (Build_rule (neg v) (Send broadcast_channel) Nothing no) copies)
  yes yes Outside (writes [] []) 0.

Example xi_is_needed_inside (T := without_xi_inside) (goal := holds_of (neg w)) :
  fits T goal /\ simulated T /\ vii T /\ viii T /\ xi_outside T /\ level T /\ ~ conclusion T goal.
Proof. subst T goal. hypotheses. refuted_by [2; 0; 3]%nat. Qed.

(** * Without the half that binds the context

    Now the abstraction copies [v] to its own [w] after it is set, and its invariant forbids the broadcast. *)

Definition without_xi_outside := Build_toy
  (rules copies copies (Build_rule yes (Send broadcast_channel) Nothing no) sets)
  (neg w) (neg w) Inside (writes [true] []) 0.

Example xi_is_needed_outside (T := without_xi_outside) (goal := holds_of (neg v)) :
  fits T goal /\ simulated T /\ vii T /\ viii T /\ xi_inside T /\ level T /\ ~ conclusion T goal.
Proof. subst T goal. hypotheses. refuted_by [2; 0; 3]%nat. Qed.

(** * With priorities

    The abstraction may do more than the group, and that keeps the context from moving. *)

Definition with_priorities := Build_toy
  (rules (idle Internal) (Build_rule yes Internal Nothing no) (Build_rule yes Internal W yes) (idle Internal))
  yes yes Shared (writes [] [true]) 1.

Example no_priorities_is_needed (T := with_priorities) (goal := holds_of (neg w)) :
  fits T goal /\ simulated T /\ vii T /\ viii T /\ xi T /\ ~ conclusion T goal.
Proof.
  subst T goal. hypotheses; [..|refuted_by [2%nat]].
  all: edestruct Hu; [apply (open_step_toy with_priorities _ _ [1%nat] Hs)|right; simpl; auto].
  all: try (apply valid_toy; now each_process); simpl; auto.
Qed.

(** * Without [simulation_urgent]

    The abstraction may do more than the group, and that stops time. *)

Definition with_urgency := Build_toy
  (rules (idle (Send urgent_channel)) (Build_rule yes (Send urgent_channel) Nothing no)
    (Build_rule yes (Receive urgent_channel) Nothing no) (idle Internal))
  yes yes Shared (writes [] []) 0.

Example simulation_urgent_is_needed (T := with_urgency) (goal := fun s => clk s 0%nat = 0) :
  fits T goal /\ nearly_simulated T /\ vii T /\ viii T /\ xi T /\ level T /\ ~ conclusion T goal.
Proof.
  subst T goal. pose (T := with_urgency). split; [|hypotheses].
  - split; [footprints|split; [interface|split]].
    { split; [simpl; lia|]. intros s t H <-. now injection (H (Clock 0) (or_introl (in_eq _ _))). }
    split; [apply valid_toy; now each_process|]. intros s Hr. enough (flat s /\ clk s 0%nat = 0) by easy.
    induction Hr as [|s t _ [Hs ?] (_ & [->|[_ Hu]] & _)
      |s s' _ [Hs ?] (os & ([(ps & _ & ->)%joint_toy _] & _ & E & _) & _)]; try easy; [now rewrite shift_0| |].
    + destruct Hu. apply (hurried_binary _ _ urgent_channel (offer_for T 1) (offer_for T 2)); try easy;
        (apply makes_toy; [easy|]); eexists; (split; [reflexivity|]); simpl; auto.
    + rewrite fire_toy in E. injection E as <-. split; [now apply flat_after|]. clear Hs.
      revert s H. induction ps; simpl; auto.
  - intros [Hv H]. assert (E : 0 + 1 = 0); [apply (H (shift (@initial (network_of T)) 1))|lra].
    apply reach_delay; [now constructor|]. split; [lra|].
    split; [right; split; [easy|]|apply valid_toy; now each_process].
    intros (c & o & _ & (p & _ & Hp & E)%makes_toy & _); [|easy]. now destruct Hp as [<-|[<-|[<-|[]]]].
Qed.

(** * An automorphism: it exchanges two equal processes *)

Definition twins := let both := Build_rule (neg v) (Send binary_channel) V yes in
  Build_toy (rules (Build_rule yes (Receive binary_channel) W v) (idle Internal) both both)
    yes yes Shared (writes [] []) 0.

Definition partner (p : nat) := match p with 2 => 3 | 3 => 2 | _ => p end%nat.
Definition exchanged s s' := (forall p, loc s' (partner p) = loc s p) /\ var s' = var s /\ clk s' = clk s.

Lemma twins_are_symmetric : @automorphism (network_of twins) whole exchanged partner.
Proof.
  pose (N := network_of twins). assert (twice : forall p, partner (partner p) = p) by now intros [|[|[|[|p]]]].
  assert (same : forall p, edges (partner p) = edges p) by now intros [|[|[|[|p]]]].
  assert (all : forall p, partnered exchanged partner (fun c => c) p).
  { intros p. split; [easy| |].
    - intros s s' (_ & Ev & Ec). unfold satisfies, faults. rewrite Ev, Ec. now destruct p as [|[|[|[|p]]]].
    - intros s s' o (El & Ev & Ec) <- (He & Hl & Ho).
      exists (Build_offer (partner (owner o)) (via o) (does o) (needs o) (faulty o) (commits o)). split; [|split].
      + unfold offered. cbn [owner via]. rewrite same, El, Ev. do 2 (split; [easy|]). unfold offer_of in *.
        destruct (guard _ _) as [[]|]; [|easy]. destruct (sync _ _); injection Ho as Ho; now rewrite <- Ho.
      + split; try easy; [now destruct (does o)|]. intros u u' (El' & Ev' & Ec'). simpl. rewrite Ev'.
        destruct (update _ _); [|easy]. split; simpl; [|now rewrite Ev', Ec']. intros q. rewrite El'.
        destruct (Nat.eqb_spec q (owner o)) as [->|Hn]; [now rewrite Nat.eqb_refl|].
        destruct (Nat.eqb_spec (partner q) (partner (owner o))) as [E|]; [|easy].
        apply (f_equal partner) in E. now rewrite !twice in E.
      + now rewrite Ec. }
  exists (fun c => c). split; try easy; [split; try easy|split].
  - intros s s' (El & ? & ?). split; [|easy]. intros p. now rewrite <- El, twice.
  - intros s s' t (El & Ev & Ec). split; simpl; now rewrite ?Ev, ?Ec.
  - now intros [|[|[|[|p]]]].
  - repeat constructor.
  - intros p q _ _ c o o' s <-%Nat.eqb_eq _ _ [<-|[]] _ [a E]. now destruct p as [|[|[|p]]].
Qed.

(** * A sound evaluation: the one that forgets every clock *)

Definition untimed := {|
  snapshot := state;
  stands := fun d _ s => loc d = loc s /\ var d = var s;
  class := fun d p => [loc d p];
  convex_at := fun d g => option_map (fun '(_, f) => Build_condition [] f False True) (g (var d));
  sync_at := fun d e r => r = sync e (var d);
  after := fun d p e => fire [Build_offer p e Internal [] false false] d;
  left_by := fun d p e => match fire [Build_offer p e Internal [] false false] d with Some d' => d' | None => d end;
  risky := fun d e => update e (var d) = None;
  strays := fun _ _ _ => False;
  constant_true := fun _ => False;
  cannot_fault := fun _ => False;
  may_receive := fun e c => may_do e (Receive c);
  disturbs := fun e' e => ~ spares e' e |}.

Lemma untimed_is_sound : sound untimed anything.
Proof.
  split; simpl; try easy; try (intros e' e; exact (NNPP _)); intros d start s x;
    try (intros [-> _]; now left); try (now intros [_ ->]).
  - intros [_ ->]. destruct (x (var s)) as [[ks f]|] eqn:E; simpl; [|easy]. split; [|easy].
    intros ? ? E'. right. split; [congruence|easy].
  - intros u [El Ev] E. rewrite Ev, E. split; [|now left]. eexists. split; [easy|]. simpl. now rewrite El, Ev.
  - intros H%NNPP ?. destruct (update s _) eqn:E; [now rewrite apply_spares|easy].
Qed.
