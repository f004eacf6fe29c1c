(** A family of small networks, for the examples. What is asked of one comes down to truth tables.

    There are two bits [v] and [w], a clock, and three channels. Each process has one location and
    one edge. Process 0 is the group, 1 the abstraction, and 2 and 3 are the context. *)

From Ttsb Require Export Chain.

Notation binary_channel := 0%nat.
Notation broadcast_channel := 1%nat.
Notation urgent_channel := 2%nat.
Notation the_group := [0%nat].
Notation the_abstraction := [1%nat].
Notation the_context := [2%nat; 3%nat].
Notation whole := [0%nat; 2%nat; 3%nat].
Notation replaced := [2%nat; 3%nat; 1%nat].

Inductive place := V | W | Nothing.
Definition table := bool -> bool -> bool.

(** If [test], do [act], and set [place_of] to [result]. *)
Record rule := { test : table; act : label; place_of : place; result : table }.

(** [v] is always shared. [w] may instead belong to one side. *)
Inductive home := Shared | Inside | Outside.

Record toy := {
  rule_of : nat -> rule; group_invariant : table; abstraction_invariant : table;
  home_of_w : home; environment : nat -> list bool; abstraction_priority : nat }.

Definition bit (a : variables) x := negb (Z.eqb (a x) 0).
Definition look (f : table) a := f (bit a 0%nat) (bit a 1%nat).
Definition is_place p (x : nat) := match p, x with V, O | W, 1%nat => true | _, _ => false end.
Definition condition_of (f : table) : convex := fun a => if look f a then Some ([], false) else None.

Definition effect_of r a := {|
  stored := fun x => if is_place (place_of r) x then Some (Z.b2z (look (result r) a)) else None;
  assigned := fun _ => None |}.

Definition edge_for r :=
  Build_edge 0 0 (condition_of (test r)) (fun _ => Some (act r)) (fun a => Some (effect_of r a)).

Definition label_eqb a b :=
  match a, b with
  | Internal, Internal => true
  | Send c, Send d | Receive c, Receive d => Nat.eqb c d
  | _, _ => false
  end.

Lemma label_eqb_eq a b : label_eqb a b = true <-> a = b.
Proof. destruct a, b; simpl; rewrite ?Nat.eqb_eq; split; congruence. Qed.

(** The table reads no bit outside [F]. *)
Definition reads_within (F : cells) (f : table) :=
  forall v w v' w', (F (Var 0) -> v = v') -> (F (Var 1) -> w = w') -> f v w = f v' w'.

Lemma look_depends F f : reads_within F f -> depends F (look f).
Proof. intros H a b E. apply H; intros ?; unfold bit; now rewrite E. Qed.

Lemma condition_in F f : reads_within F f -> convex_in F (condition_of f).
Proof.
  intros H. unfold condition_of. split.
  - intros a b ?. now rewrite (look_depends F f H a b).
  - intros a ks ? k x E. destruct (look f a); [now injection E as <-|easy].
Qed.

Lemma condition_never_faults f s : ~ faults (condition_of f) s.
Proof. intros [ks E]. unfold condition_of in E. destruct (look f (var s)); discriminate. Qed.

Section Toy.
Variable T : toy.

Definition invariant_of p : table :=
  match p with 0%nat => group_invariant T | 1%nat => abstraction_invariant T | _ => fun _ _ => true end.

#[local] Instance network_of : network := {|
  initial_value := fun _ => 0%Z; initial_location := fun _ => O; kind_of := fun _ _ => Ordinary;
  invariant := fun p _ => condition_of (invariant_of p);
  edges := fun p => [edge_for (rule_of T p)];
  broadcast := Nat.eqb broadcast_channel; urgent := Nat.eqb urgent_channel;
  process_priority := fun p => match p with 1%nat => abstraction_priority T | _ => O end;
  channel_priority := fun _ => O; default_priority := O |}.

Definition interface_of := Build_interface (fun _ => True) (fun _ => True)
  (match home_of_w T with Shared => [0; 1] | _ => [0] end)%nat
  (fun x => map Z.b2z (environment T x)) [0%nat] (fun _ => False).

Definition side home L : cells := fun c =>
  match c with Place p => In p L | _ => shared interface_of c \/ c = Var 1 /\ home_of_w T = home end.

(** * The steps *)

Definition offer_for p := Build_offer p (edge_for (rule_of T p)) (act (rule_of T p)) [] false false.
Definition flat s := forall p, loc s p = O.
Definition is_on s p l := look (test (rule_of T p)) (var s) && label_eqb (act (rule_of T p)) l.

Lemma makes_toy L s l o : flat s -> makes L s l o <-> exists p, o = offer_for p /\ In p L /\ is_on s p l = true.
Proof.
  intros Hs. unfold makes, offered, offer_of, is_on. split.
  - intros (? & ([E|[]] & _ & H') & <-). exists (owner o). rewrite <- E in H'. simpl in H'. unfold condition_of in H'.
    destruct (look _ _); [|easy]. injection H' as H'. repeat split; auto. apply label_eqb_eq. now rewrite <- H'.
  - intros (p & -> & ? & [E ?%label_eqb_eq]%andb_prop). simpl. unfold condition_of. rewrite E, Hs. auto 6.
Qed.

Lemma can_toy L s l o : flat s -> can L s l o <-> exists p, o = offer_for p /\ In p L /\ is_on s p l = true.
Proof.
  intros Hs. unfold can. rewrite makes_toy by easy. split; [tauto|]. intros H. split; [easy|].
  destruct H as (? & -> & _). constructor.
Qed.

Lemma can_for L s l p : flat s -> In p L -> is_on s p l = true -> can L s l (offer_for p).
Proof. intros. apply can_toy; eauto. Qed.

Definition hears s c b q := is_on s q (Receive c) && match b with Some p => negb (Nat.eqb p q) | None => true end.

Lemma listeners_toy s c b L os : flat s -> listeners s c b L os <-> os = map offer_for (filter (hears s c b) L).
Proof.
  intros Hs. assert (Hh : forall q, hears s c b q = true <-> is_on s q (Receive c) = true /\ b <> Some q).
  { intros q. unfold hears. rewrite andb_true_iff.
    destruct b as [p|]; [destruct (Nat.eqb_spec p q)|]; simpl; intuition congruence. }
  split.
  - induction 1 as [|p L o os ? (q & -> & [<-|[]] & ?)%can_toy _ ->|p L os Hd _ ->]; simpl; auto.
    + now rewrite (proj2 (Hh p)).
    + destruct (hears s c b p) eqn:E; [|easy]. apply Hh in E as [? E]. destruct (Hd E (offer_for p)).
      auto using can_for, in_eq.
  - intros ->. induction L as [|p L]; simpl; [constructor|]. destruct (hears s c b p) eqn:E.
    + apply Hh in E as []. apply listens; auto using can_for, in_eq.
    + apply deaf; auto. intros ? o (q & -> & [<-|[]] & ?)%can_toy; auto. now rewrite (proj2 (Hh p)) in E.
Qed.

(** The participants of each step that [p] starts. *)
Definition started L s p :=
  if look (test (rule_of T p)) (var s) then
    match act (rule_of T p) with
    | Internal => [[p]]
    | Send c => let others := filter (hears s c (Some p)) L in
      if broadcast c then [p :: others] else map (fun q => [p; q]) others
    | Receive _ => []
    end
  else [].

Lemma joint_toy L s os : flat s ->
  joint closed L s Tau os <-> exists ps, In ps (flat_map (started L s) L) /\ os = map offer_for ps.
Proof.
  intros Hs. split.
  - assert (Hp : forall l o, can L s l o -> exists p, o = offer_for p /\ In p L /\
      look (test (rule_of T p)) (var s) = true /\ act (rule_of T p) = l).
    { intros l o (p & ? & ? & [? ?%label_eqb_eq]%andb_prop)%can_toy; eauto. }
    inversion 1 as [o Ho|c o o' Hb Ho Ho' Hn|c o rest Hb _ Ho Hl| | | |]; subst;
      destruct (Hp _ _ Ho) as (p & -> & ? & Et & Ea).
    + exists [p]. split; [|easy]. apply in_flat_map. exists p. unfold started. rewrite Et, Ea. auto using in_eq.
    + apply can_toy in Ho' as (q & -> & ? & Eq); auto. exists [p; q]. split; [|easy]. apply in_flat_map. exists p.
      unfold started. rewrite Et, Ea, Hb. split; [easy|]. apply (in_map (fun q => [p; q])), filter_In. unfold hears.
      apply Nat.eqb_neq in Hn. simpl in Hn. now rewrite Eq, Hn.
    + apply listeners_toy in Hl as ->; auto. eexists (p :: _). split; [|easy]. apply in_flat_map. exists p.
      unfold started. rewrite Et, Ea, Hb. auto using in_eq.
  - intros (ps & (p & Hp & H)%in_flat_map & ->). unfold started in H. destruct (look _ _) eqn:Et; [|easy].
    assert (Hc : can L s (act (rule_of T p)) (offer_for p)).
    { apply can_for; auto. unfold is_on. rewrite Et. now apply label_eqb_eq. }
    destruct (act _) as [|c|]; [|destruct (broadcast c) eqn:Hb|easy].
    + destruct H as [<-|[]]. now apply internal.
    + destruct H as [<-|[]]. apply broadcasts with c; auto. now apply listeners_toy.
    + apply in_map_iff in H as (q & <- & [? [? Hn%negb_true_iff%Nat.eqb_neq]%andb_prop]%filter_In).
      apply binary with c; auto using can_for.
Qed.

Definition perform s p := apply (offer_for p) (effect_of (rule_of T p) (var s)) s.

Lemma fire_toy ps s : fire (map offer_for ps) s = Some (fold_left perform ps s).
Proof. revert s; induction ps; simpl; auto. Qed.

Lemma flat_after ps s : flat s -> flat (fold_left perform ps s).
Proof. revert s; induction ps; simpl; auto. intros s H. apply IHps. intros p; simpl. now destruct (Nat.eqb _ _). Qed.

Lemma valid_toy L s : valid L s <-> forall p, In p L -> look (invariant_of p) (var s) = true.
Proof.
  split.
  - intros [H _] p (? & ? & E & _)%H. simpl in E. unfold condition_of in E. now destruct (look _ _).
  - intros H. split; [|intros p _; apply condition_never_faults].
    intros p ?. exists [], false. simpl. unfold condition_of. now rewrite H.
Qed.

Lemma open_step_toy L s ps : flat s -> In ps (flat_map (started L s) L) -> valid L (fold_left perform ps s) ->
  open_step closed L s Tau (map offer_for ps) (fold_left perform ps s).
Proof.
  intros Hs Hi Hv. split; split; [apply joint_toy; eauto|now intros _ (? & _ & ?)| |auto using fire_toy].
  clear. now induction ps.
Qed.

(** * The hypotheses of replacement *)

Lemma edge_toy L e : edge_of L e -> exists p, In p L /\ e = edge_for (rule_of T p).
Proof. intros (p & ? & [<-|[]]). eauto. Qed.

Lemma writes_toy r c : may_write (edge_for r) c -> exists x, c = Var x /\ is_place (place_of r) x = true.
Proof.
  intros (a & u & [= <-] & H). destruct c as [|x|]; [easy| |easy]. exists x. simpl in H. now destruct (is_place _ x).
Qed.

Definition stays_within (F : cells) p (r := rule_of T p) :=
  reads_within F (invariant_of p) /\ reads_within F (test r) /\ reads_within F (result r) /\
  forall x, is_place (place_of r) x = true -> F (Var x).

Lemma footprint_toy home L : (forall p, In p L -> stays_within (side home L) p) -> footprint L (side home L).
Proof.
  intros H. split; auto.
  - intros p l Hp%H. apply condition_in, Hp.
  - intros e (p & Hp%H & ->)%edge_toy. split; [apply condition_in, Hp|easy].
  - intros e (p & (_ & _ & Hp & _)%H & ->)%edge_toy a b ?. simpl. unfold effect_of.
    now rewrite (look_depends _ _ Hp a b).
  - intros e c (p & Hp%H & ->)%edge_toy (x & -> & ?)%writes_toy. now apply Hp.
Qed.

Notation inner := (side Inside (the_group ++ the_abstraction)).
Notation outer := (side Outside the_context).

Lemma footprints_toy : (forall p, In p (the_group ++ the_abstraction) -> stays_within inner p) ->
  (forall p, In p the_context -> stays_within outer p) ->
  footprints interface_of the_group the_abstraction the_context inner outer.
Proof. split; auto using footprint_toy. intros [] ?; [easy| |]; split; now left. Qed.

Definition keeps_interface := forall p x v w, In p the_context -> shared interface_of (Var x) ->
  is_place (place_of (rule_of T p)) x = true -> In (result (rule_of T p) v w) (environment T x).

Lemma interface_toy : footprints interface_of the_group the_abstraction the_context inner outer -> keeps_interface ->
  replacement_interface anything interface_of the_group the_abstraction the_context inner outer.
Proof.
  intros [Hi Ho _ _] H. assert (Hboth : forall e c, may_write e c -> inner c -> outer c -> shared interface_of c).
  { intros e [] (? & ? & _ & ?); [easy| |]; intros [|[_ ?]] [|[_ ?]]; auto; congruence. }
  split; try easy.
  - intros e c ? ?. apply (Hboth e); [easy|now apply (writes_in _ _ Hi e)].
  - intros e c ? ? ?. apply (Hboth e); [easy..|now apply (writes_in _ _ Ho e)].
  - now intros e x (p & _ & ->)%edge_toy (? & ? & _)%writes_toy.
  - intros p e a u x z Hp [<-|[]] [= <-] _ E ?. simpl in E. destruct (is_place _ x) eqn:?; [injection E as <-|easy].
    now apply in_map, H.
Qed.

Lemma vii_toy : (forall p, In p (the_group ++ the_abstraction) ->
    reads_within (steady interface_of inner) (invariant_of p)) ->
  axiom_vii interface_of the_group the_abstraction inner.
Proof. intros H p l ?. now apply condition_in, H. Qed.

Lemma viii_toy : (forall p, In p (the_group ++ the_abstraction) -> forall c, act (rule_of T p) = Receive c ->
    reads_within (steady interface_of inner) (test (rule_of T p))) ->
  axiom_viii interface_of the_group the_abstraction inner.
Proof. intros H e c (p & ? & ->)%edge_toy [_ [= ?]] _. split; [now apply condition_in, H with c|easy]. Qed.

Lemma xi_toy L e c : (forall p, In p L -> act (rule_of T p) = Receive broadcast_channel ->
    forall x, is_place (place_of (rule_of T p)) x = true -> ~ shared interface_of (Var x)) ->
  edge_of L e -> receives_quietly interface_of e c.
Proof. intros H (p & ? & ->)%edge_toy <-%Nat.eqb_eq _ [_ [= ?]] ? (x & -> & ?)%writes_toy. now apply (H p). Qed.

Lemma priorities_toy L : abstraction_priority T = O \/ ~ In 1%nat L -> no_priorities L.
Proof. intros H. split; [|easy]. intros [|[|p]] [|[|q]] ? ?; simpl; intuition. Qed.

Lemma group_toy : simulates interface_of the_group the_abstraction ->
  replacement_group interface_of the_group the_abstraction the_context whole.
Proof. split; [easy|repeat constructor|repeat constructor; easy|simpl; lia]. Qed.

Definition holds_of (P : table) s := look P (var s) = true.

Lemma property_toy P : reads_within outer P -> replacement_property the_group the_abstraction outer (holds_of P).
Proof.
  intros HP. split; [simpl; lia|]. intros s t H. unfold holds_of.
  now rewrite (look_depends _ _ HP _ _ (agree_var _ _ _ H)).
Qed.

(** * Simulation: the two sides stay equal *)

Definition action_of l := match l with Internal => Tau | Send c => Output c | Receive c => Input c end.

Lemma joint_alone p s a os : flat s -> joint interface_of [p] s a os <->
  os = [offer_for p] /\ look (test (rule_of T p)) (var s) = true /\ a = action_of (act (rule_of T p)) \/
  os = [] /\ a = Input broadcast_channel /\ is_on s p (Receive broadcast_channel) = false.
Proof.
  intros Hs. split.
  - assert (Hp : forall l o, can [p] s l o -> o = offer_for p /\ look (test (rule_of T p)) (var s) = true /\
      act (rule_of T p) = l).
    { intros l o (q & ? & [<-|[]] & [? ?%label_eqb_eq]%andb_prop)%can_toy; auto. }
    destruct 1 as [o Ho|c o o' _ Ho Ho'|c ? ? _ []|c o _ _ Ho|c o os _ _ Ho Hl|c o _ _ Ho|c os Hb _ Hl];
      try destruct (Hp _ _ Ho) as (-> & ? & ->); try apply listeners_toy in Hl as ->; auto; try easy.
    + now destruct (Hp _ _ Ho') as [-> _].
    + simpl. unfold hears. rewrite Nat.eqb_refl, andb_false_r. auto.
    + apply Nat.eqb_eq in Hb as <-. simpl. unfold hears. destruct (is_on _ _ _) eqn:E; simpl; auto.
      apply andb_prop in E as [? ->%label_eqb_eq]. auto.
  - intros [(-> & Et & ->)|(-> & -> & E)].
    + assert (Hc : can [p] s (act (rule_of T p)) (offer_for p)).
      { apply can_for; auto using in_eq. unfold is_on. rewrite Et. now apply label_eqb_eq. }
      destruct (act _) as [|c|c]; [now apply internal| |]; destruct (broadcast c) eqn:?.
      * apply broadcast_output; try easy. now apply deaf, nobody.
      * now apply binary_output.
      * apply broadcast_input; try easy. now apply listens, nobody.
      * now apply binary_input.
    + apply broadcast_input; try easy. apply listeners_toy; auto. simpl. unfold hears. now rewrite E.
Qed.

Definition after_rule r (f : table) : table := fun v w =>
  match place_of r with V => f (result r v w) w | W => f v (result r v w) | Nothing => f v w end.

Lemma look_perform f s p : look f (var (perform s p)) = look (after_rule (rule_of T p) f) (var s).
Proof.
  unfold look at 1 2, after_rule. unfold bit at 1 2. simpl. unfold look.
  destruct (place_of _); simpl; now try destruct (result _ _ _).
Qed.

Record follows (g := rule_of T 0) (a := rule_of T 1) (inv := group_invariant T) := {
  same_shape : act a = act g /\ place_of a = place_of g;
  starts_well : inv false false = true;
  allows_as_much : forall v w, inv v w = true -> abstraction_invariant T v w = true;
  answers : forall v w, test g v w = true -> after_rule g inv v w = true ->
    test a v w = true /\ result a v w = result g v w;
  hears_no_more : act a = Receive broadcast_channel -> forall v w, test a v w = true -> test g v w = true;
  stands_writes : forall v w b, inv v w = true ->
    (In b (environment T 0) -> inv b w = true) /\ (In b (environment T 1) -> inv v b = true) }.

(** The [conditions] of a simulation, less [simulation_urgent]. [simulates_toy] shows that no other is missing. *)
Definition other_conditions I G A (S : relation) r s :=
  agree (shared I) r s /\
  (forall c v, write any I r c v -> S (set c v r) (set c v s)) /\
  (committed A s -> committed G r) /\
  (forall a os r', open_step I G r a os r' -> exists s', answer I A s a os s' /\ agree (shared I) r' s' /\ S r' s') /\
  (forall t, 0 < t -> delay G r t -> delay A s t /\ S (shift r t) (shift s t)) /\
  no_faulty_step I G r.

Definition simulation_but_for_urgency I G A (S : relation) :=
  S initial initial /\ forall r s, S r s -> valid G r /\ valid A s /\ other_conditions I G A S r s.

Definition equal r s := s = r /\ flat r /\ holds_of (group_invariant T) r.

Lemma equal_toy : follows -> simulation_but_for_urgency interface_of the_group the_abstraction equal.
Proof.
  intros [[Ea Ep] H0 Hinv Hans Hmore Hwrites]. split; [easy|].
  assert (Hvalid : forall s, holds_of (group_invariant T) s -> valid the_abstraction s).
  { intros s ?. apply valid_toy. intros ? [<-|[]]. now apply Hinv. }
  intros r s (-> & Hr & Hi). split; [apply valid_toy; now intros ? [<-|[]]|]. split; [auto|].
  repeat apply conj.
  - easy.
  - intros [|x|] [|z|] [Hx Hz]; try easy. do 2 (split; [easy|]). apply in_map_iff in Hz as (b & <- & Hb).
    assert (x = 0 \/ x = 1)%nat as [->| ->] by (simpl in Hx; destruct (home_of_w T); simpl in Hx; lia);
      apply (Hwrites _ _ b Hi) in Hb; now destruct b.
  - now intros (? & _ & ?).
  - intros a os r' ([[(-> & Et & ->)|(-> & -> & E)]%joint_alone _] & _ & [= <-] & Hv); auto.
    + change (apply _ _ r) with (perform r 0) in *. assert (Hi' := proj1 (valid_toy _ _) Hv _ (in_eq _ _)).
      exists (perform r 0). split; [right|repeat split; auto; now apply (flat_after [O])].
      assert (Va := Hvalid _ Hi'). rewrite look_perform in Hi'. destruct (Hans _ _ Et Hi') as [? Er].
      exists [offer_for 1]. split; [|easy].
      split; split; [apply joint_alone; rewrite ?Ea; auto|now intros _ (? & _ & ?)|easy|split; [|easy]].
      simpl. f_equal. apply state_eq; simpl; auto.
      * intros p. rewrite Hr. now destruct (Nat.eqb p 1), (Nat.eqb p 0).
      * intros x. unfold look. now rewrite Ep, Er.
    + exists r. split; [right|easy]. exists []. split; [|easy]. split; [split; [|easy]|split; auto].
      apply joint_alone; auto. right. repeat split. apply not_true_iff_false. intros [Et Eq]%andb_prop.
      unfold is_on, look in E. rewrite <- Ea, Eq, Hmore in E; auto; [easy|]. now apply label_eqb_eq.
  - intros t ? _. split; [|easy]. split; [lra|]. split; [right|now apply Hvalid]. split; [easy|].
    intros (c & o & <-%Nat.eqb_eq & [[?|[]] _] & [|(o' & [[?|[]] _] & ?)]); [easy|congruence].
  - intros a os [[[-> _]|[-> _]]%joint_alone _] [|[|(s' & p & _ & _ & _ & E%condition_never_faults)]]; easy.
Qed.

Lemma simulates_toy : follows -> ~ is_urgent_binary (act (rule_of T 1)) ->
  simulates interface_of the_group the_abstraction.
Proof.
  intros [H0 H]%equal_toy Hn. exists equal. split; [|easy]. intros r s He.
  destruct (H r s He) as (? & ? & ? & ? & ? & ? & ? & ?), He as (-> & ? & _). do 2 (split; [easy|]).
  split; [split|]; auto.
  now intros t _ _ l o _ Hu (p & _ & [<-|[]] & [_ <-%label_eqb_eq]%andb_prop)%makes_toy.
Qed.

(** * The two lists *)

Lemma always_toy (P : table) : P false false = true -> abstraction_invariant T false false = true ->
  (forall s ps, flat s -> holds_of P s -> In ps (flat_map (started replaced s) replaced) ->
    unblocked replaced s (priority (map offer_for ps)) ->
    holds_of (fun v w => implb (abstraction_invariant T v w) (P v w)) (fold_left perform ps s)) ->
  always replaced (holds_of P).
Proof.
  intros H0 Hi H. split; [apply valid_toy; now intros ? [<-|[<-|[<-|[]]]]|].
  intros s Hr. enough (flat s /\ holds_of P s) by easy.
  induction Hr as [| |s s' _ [] (os & ([(ps & ? & ->)%joint_toy _] & _ & E & Hv) & ?)]; try easy.
  rewrite fire_toy in E. injection E as <-. split; [now apply flat_after|].
  eapply implb_true_iff; [now apply (H s ps)|]. apply (proj1 (valid_toy _ _) Hv 1%nat). simpl; auto.
Qed.

Lemma refuted_toy (P : table) ps : In ps (flat_map (started whole initial) whole) ->
  let e := fold_left perform ps initial in holds_of (group_invariant T) e -> look P (var e) = false ->
  ~ always whole (holds_of P).
Proof.
  intros Hi e Hv E [H0 H]. rewrite H in E; [easy|]. apply reach_step with initial; [now constructor|].
  assert (Hs : open_step closed whole initial Tau (map offer_for ps) e).
  { apply open_step_toy, valid_toy; [easy..|]. now intros ? [<-|[<-|[<-|[]]]]. }
  exists (map offer_for ps). split; [easy|]. apply no_priorities_unblocked, Hs. apply priorities_toy. simpl; lia.
Qed.

End Toy.
