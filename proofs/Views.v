(** Views: if each meets its obligations, every reachable state projects into every view.

    As in Abstraction.v, the obligations are about the abstract steps and delays of any sound evaluation,
    and a look-up is taken by its meaning. What the checker finds from the syntax is assumed, as [loads]
    and [well_formed]. Joins, images, the sorting of steps and the induction are proved. *)

From Ttsb Require Export Abstraction Circular Joins Leads.

(** Its processes, and its views: each an index into the family, and a product of automorphisms. *)
Record join index := { names : nat -> bool; sources : list (index * list generator) }.
Arguments names {index}.
Arguments sources {index}.

Record view index := {
  sees : cell -> bool; members : symbolic -> Prop; faultless : nat -> Prop;
  joins : list (join index); witnesses : symbolic -> list (join index);
  (** The leads and the edges of each [J], by process, as the checker finds them. *)
  lead : list (join index) -> nat -> edge -> Prop; offering : list (join index) -> nat -> list edge }.
Arguments sees {index}.
Arguments members {index}.
Arguments faultless {index}.
Arguments joins {index}.
Arguments witnesses {index}.
Arguments lead {index}.
Arguments offering {index}.

Section Views.
Context {N : network} (L : list nat) {index : Type} (views : index -> view index).
Context (E : evaluation) (allowed : nat -> effect -> Prop) (load : symbolic -> snapshot E) (in_range : goal).

(** * What the checker finds from the syntax *)

(** No run leaves the ranges of the locations and variables. Within them, the abstract discrete state
    [load x] stands for every state that agrees with [x]. *)
Record loads := {
  range_initial : in_range initial;
  range_delay : forall s t, in_range s -> in_range (shift s t);
  range_update : forall s o u, in_range s -> has_edge L (owner o) (via o) -> update (via o) (var s) = Some u ->
    in_range (apply o u s);
  load_sound : forall x s, in_range s -> matches x s -> stands E (load x) (clk s) s }.

Definition visible (V : view index) p e :=
  sees V (Place p) = true \/ faultless V p \/ exists c, may_write e c /\ sees V c = true.

(** The [J] that the leads belong to. *)
Definition joins_of (V : view index) (leads : list (nat * edge)) :=
  filter (fun j => existsb (names j) (map fst leads)) (joins V).

(** It meets the obligations of an automorphism. [like] may leave out the states that are not in range. *)
Definition is_automorphism g := exists like, automorphism L like (process_partner g) /\
  @symmetry_initial N like /\ forall s s', like s s' -> s' = renamed g s.

(** [lead] and [offering] may have more edges than they need, since the syntax may show more to be visible,
    or on a channel. The edges of [J] are a [selection] because an edge that may receive cannot send. *)
Record well_formed (V : view index) := {
  members_over : forall m, members V m -> is_over (sees V) m;
  hints_name_joins : forall m, members V m -> incl (witnesses V m) (joins V);
  join_images : forall j source, In j (joins V) -> In source (sources j) -> Forall is_automorphism (snd source);
  leads_found : forall leads p e, counts L (visible V) leads -> In (p, e) leads ->
    lead V (joins_of V leads) p e /\ In e (offering V (joins_of V leads) p);
  edges_found : forall leads, counts L (visible V) leads -> selection L (offering V (joins_of V leads)) }.

(** * The obligations *)

Definition members_of (source : index * list generator) := fold_left images (snd source) (members (views (fst source))).

(** For each view of each join of [J], the members that [usable] does not leave out. *)
Definition choices (usable : join index -> symbolic -> Prop) J :=
  flat_map (fun j => map (fun source x => members_of source x /\ usable j x) (sources j)) J.

(** Under its own abstraction, [x] has an offer, faulty or not, from a lead of [J] in a process of [j]. *)
Definition offers_lead V J (j : join index) x := exists l o c,
  may_offer E L (load x) l o c /\ lead (index := index) V J (owner o) (via o) /\ names j (owner o) = true.

(** [y] joins [m] with its witnesses. No choice is left out. *)
Definition witnessed (V : view index) m y := joined (choices (fun _ _ => True) (witnesses V m)) m y.

(** [y] is a state of [J] that is not left out. *)
Definition state_of V J m y :=
  (exists leads, counts L (visible V) leads /\ J = joins_of V leads) /\
  match J with [] => witnessed V m y | _ => joined (choices (offers_lead V J) J) m y end.

Definition in_zone y v := zone y v /\ within_classes E L (load y) v.

Definition view_delay V m := forall y v t,
  witnessed V m y -> may_pass E L (load y) ->
  in_zone y v -> 0 <= t -> within_classes E L (load y) (later v t) ->
  covers (members V) {| loc := place m; var := datum m; clk := later v t |}.

(** The look-up succeeds for each value of what is unknown, and of each free clock. *)
Definition view_step V m := forall J y v os d', let fewer := restricted (offering V J) in
  state_of V J m y -> in_zone y v -> @may_lead fewer E L (load y) v os d' -> @may_be_taken fewer E L (load y) v os ->
  forall s', stands E d' v s' -> valid L s' -> covers (members V) s'.

Definition view_no_error V m := forall p, faultless V p ->
  (forall v, in_zone m v -> ~ some_invariant E L (load m) p (fun c => may_fault c \/ surely_faulty c = true)) /\
  forall J y v, let fewer := restricted (offering V J) in state_of V J m y -> in_zone y v ->
    ~ @faults_only fewer E L (load y) p /\
    forall os, @may_start fewer E L (load y) v os -> @may_be_taken fewer E L (load y) v os ->
      ~ @may_suspect fewer E L (load y) v os p.

(** * From a real state to a joined one *)

Hypotheses (HE : sound E allowed) (loaded : loads) (formed : forall i, well_formed (views i)).

Notation in_all_views := (in_all L (fun i => covers (members (views i)))).

Lemma in_view i s : in_all_views s -> covers (members (views i)) s.
Proof. intros H. apply H, (assumed_set L (fun i => covers (members (views i)))). Qed.

Lemma in_image source s : Forall is_automorphism (snd source) -> in_all_views s -> covers (members_of source) s.
Proof.
  intros Hg H. apply H. unfold members_of.
  generalize (assumed_set L (fun i => covers (members (views i))) (fst source)).
  generalize (members (views (fst source))). induction Hg as [|g gs (like & HA & H0 & Hl) _ IH]; intros M HM; [easy|].
  apply IH, (assumed_image L _ like _ (covers M) _ HA H0); [|easy]. intros u u' ->%Hl. apply covers_image.
Qed.

Lemma in_joined i (usable : join index -> symbolic -> Prop) J m s :
  in_all_views s -> lies_in m s -> incl J (joins (views i)) -> (forall j x, In j J -> matches x s -> usable j x) ->
  exists y, joined (choices usable J) m y /\ lies_in y s.
Proof.
  intros H Hm HJ Hu. apply join_sound, Forall_forall; [easy|].
  intros ? (j & Hj & (source & <- & Hs)%in_map_iff)%in_flat_map.
  destruct (in_image source s) as (x & ? & Hx); [apply (join_images _ (formed i) j); auto|easy|].
  exists x. split; [split; [|apply Hu, Hx]|]; easy.
Qed.

Lemma in_witnessed i m s : in_all_views s -> members (views i) m -> lies_in m s ->
  exists y, witnessed (views i) m y /\ lies_in y s.
Proof. intros. apply (in_joined i); auto. now apply formed. Qed.

Lemma range_fire s os s' : joint closed L s Tau os -> in_range s -> fire os s = Some s' -> in_range s'.
Proof.
  intros Hj. assert (H := fun o Ho => can_edge L _ _ _ (joint_can _ _ _ _ _ Hj o Ho)). clear Hj. revert s.
  induction os as [|o os IH]; simpl; intros s Hs; [now intros [= <-]|].
  destruct (update _ _) eqn:Eu; [|easy]. apply IH; auto using in_cons. apply (range_update loaded); auto using in_eq.
Qed.

Lemma range_reachable s : reachable L s -> in_range s.
Proof.
  induction 1 as [| |s s' _ ? (os & ([Hj _] & _ & ? & _) & _)]; [now apply loaded..|now apply (range_fire s os)].
Qed.

Lemma stands_reachable x s : reachable L s -> matches x s -> stands E (load x) (clk s) s.
Proof. intros ?%range_reachable. now apply loaded. Qed.

Lemma within_reachable x s : reachable L s -> matches x s -> within_classes E L (load x) (clk s).
Proof.
  intros Hr Hx%(stands_reachable _ _ Hr) p Hp.
  destruct (valid_seen E L _ HE _ _ _ Hx (reachable_valid _ _ Hr) p Hp) as (c & ? & _ & ?). eauto.
Qed.

Lemma in_zone_reachable x s : reachable L s -> lies_in x s -> in_zone x (clk s).
Proof. intros ? []. split; auto using within_reachable. Qed.

(** * The two kinds of step *)

Lemma invisible_agrees V os s s' :
  invisible (visible V) os -> fire os s = Some s' -> agree (fun c => sees V c = true) s s'.
Proof.
  intros H Hf. apply (fires_outside (fun _ _ => True) _ os); [|now apply fire_fires].
  intros o c Ho [->|?] ?; apply (H o Ho); unfold visible; eauto.
Qed.

(** An edge that makes a real offer makes an abstract one, even where its guard or channel only may fault. *)
Lemma edge_seen d s l o : stands E d (clk s) s -> makes L s l o ->
  exists l' o' c, may_offer E L d l' o' c /\ owner o' = owner o /\ via o' = via o.
Proof.
  intros H (Hp & (He & Hl & Ho) & _). assert (Hg := convex_sound _ _ HE _ _ _ (guard (via o)) H).
  destruct (convex_at E d (guard (via o))) as [c|] eqn:Ec; [|unfold offer_of in Ho; now rewrite Hg in Ho].
  assert (Hm : may_leave E L d (owner o) (via o) c).
  { repeat split; auto. rewrite Hl. apply (class_sound _ _ HE _ _ _ _ H). }
  destruct (classic (exists l', sync_at E d (via o) (Some l'))) as [[l' ?]|Hn].
  - eexists l', (Build_offer (owner o) (via o) l' [] _ _), c.
    split; [do 2 (split; [easy|]); left; simpl; auto|easy].
  - assert (Hnone : forall r, sync_at E d (via o) r -> r = None) by (intros [] ?; [destruct Hn; eauto|easy]).
    exists Internal, (Build_offer (owner o) (via o) Internal [] true true), c. split; [|easy].
    do 2 (split; [easy|]). right. assert (Hs := sync_sound _ _ HE _ _ _ (via o) H). rewrite (Hnone _ Hs) in Hs.
    repeat split; auto. now intros r r' ->%Hnone ->%Hnone.
Qed.

(** A step has only invisible edges, or starts in a state of its [J] that is not left out. *)
Theorem step_cases i m s os (V := views i) : reachable L s -> in_all_views s -> members V m -> lies_in m s ->
  ready closed L s Tau os -> unblocked L s (priority os) -> invisible (visible V) os \/
  exists J y, let fewer := restricted (offering V J) in state_of V J m y /\ lies_in y s /\
    @ready fewer closed L s Tau os /\ @unblocked fewer L s (priority os).
Proof.
  intros Hr Hall Hm Hs Hos Hu.
  destruct (step_sorted L (visible V) s os (proj1 Hos)) as [|(leads & Hi & Hc & Hrest)]; [now left|right].
  set (J := joins_of V (edges_of leads)). assert (HJ := edges_found _ (formed i) _ Hc).
  assert (Hlead : forall o, In o leads -> lead V J (owner o) (via o) /\ In (via o) (offering V J (owner o))).
  { intros o Ho. now apply (leads_found _ (formed i)), (in_map (fun o => (owner o, via o))). }
  assert (Hjoined : exists y, joined (choices (offers_lead V J) J) m y /\ lies_in y s).
  { apply (in_joined i _ J m s Hall Hs (incl_filter _ _)).
    intros j x [_ (p & Hp & Hn)%existsb_exists]%filter_In Hx%(stands_reachable _ _ Hr).
    unfold edges_of in Hp. rewrite map_map in Hp. apply in_map_iff in Hp as (o & <- & Ho).
    destruct (edge_seen _ s (does o) o Hx) as (l & o' & c & ? & Ep & Ee).
    { apply (joint_can _ _ _ _ _ (proj1 Hos)); auto. }
    exists l, o', c. rewrite Ep, Ee. now destruct (Hlead o Ho). }
  assert (exists y, state_of V J m y /\ lies_in y s) as (y & ? & ?).
  { destruct J eqn:EJ; [destruct (in_witnessed i m s Hall Hm Hs) as (y & ? & ?)|destruct Hjoined as (y & ? & ?)];
      exists y; (split; [split|]); eauto. }
  exists J, y. do 2 (split; [easy|]). split; [|now apply unblocked_restricted].
  apply ready_restricted, Hrest; auto. intros o Ho. now apply Hlead.
Qed.

(** * The rule *)

Hypothesis invariant_initial : valid L initial /\ forall i, covers (members (views i)) initial.
Hypothesis delays : forall i m, members (views i) m -> view_delay (views i) m.
Hypothesis steps : forall i m, members (views i) m -> view_step (views i) m.

Lemma delay_closed i s t : reachable L s -> in_all_views s -> delay L s t -> covers (members (views i)) (shift s t).
Proof.
  intros Hr Hall Hd. assert (Hr' := reach_delay _ _ _ Hr Hd).
  destruct Hd as (Ht & [->|Hpass] & _); [rewrite shift_0; now apply in_view|].
  destruct (in_view i s Hall) as (m & Hm & Hs).
  destruct (in_witnessed i m s Hall Hm Hs) as (y & Hj & Hy).
  destruct (delays i m Hm y (clk s) t) as (m' & Hm' & H); auto using in_zone_reachable.
  - apply (pass_seen E L _ HE _ s); [apply stands_reachable, Hy|]; easy.
  - apply (within_reachable y _ Hr'), Hy.
  - exists m'. split; [easy|]. revert H. apply lies_in_frame with (sees (views i)); [now apply formed|].
    destruct (members_over _ (formed i) m Hm) as [<- _], Hs as [[Hl Hv] _].
    intros [p|x|k] Hc; simpl; now rewrite ?Hl, ?Hv.
Qed.

Lemma step_closed i s s' : reachable L s -> in_all_views s -> step L s s' -> covers (members (views i)) s'.
Proof.
  intros Hr Hall (os & [Hos Hsucc] & Hu). destruct (in_view i s Hall) as (m & Hm & Hs).
  destruct (step_cases i m s os Hr Hall Hm Hs Hos Hu) as [Hi|(J & y & HJ & Hy & Hos' & Hu')].
  - exists m. split; [easy|]. apply (lies_in_frame (sees (views i)) m s); [now apply formed| |easy].
    apply (invisible_agrees _ os), Hsucc. easy.
  - assert (Hd := stands_reachable y s Hr (proj1 Hy)).
    destruct (@step_seen (restricted _) E L _ HE _ s Hd os s' (conj Hos' Hsucc)) as (d' & ? & ? & _).
    apply (steps i m Hm J y (clk s) os d'); auto using in_zone_reachable; [|apply Hsucc].
    now apply (unblocked_seen E L _ HE).
Qed.

Lemma reachable_in_all s : reachable L s -> in_all_views s.
Proof. apply circular_sound; [apply invariant_initial|apply delay_closed|apply step_closed]. Qed.

(** Every reachable state projects into every view, and into each of its images. *)
Theorem views_cover i gs s : Forall is_automorphism gs -> reachable L s -> covers (members_of (i, gs)) s.
Proof. intros ? ?%reachable_in_all. now apply in_image. Qed.

Theorem views_sound i P : invariant_property L (covers (members (views i))) P -> always L P.
Proof.
  intros H. split; [apply invariant_initial|]. intros s Hr.
  apply H; [apply in_view, reachable_in_all|apply reachable_valid]; easy.
Qed.

Theorem views_faultless_sound i p :
  (forall m, members (views i) m -> view_no_error (views i) m) -> faultless (views i) p -> never_suspect L p.
Proof.
  intros H Hp s Hr (os & (Hos & _ & Hu) & Hsus). assert (Hall := reachable_in_all s Hr).
  destruct (in_view i s Hall) as (m & Hm & Hs). destruct (H m Hm p Hp) as [Hown Hjoined].
  destruct (step_cases i m s os Hr Hall Hm Hs Hos Hu) as [Hi|(J & y & HJ & Hy & Hos' & Hu')].
  - (* [p] takes no part, so its new invariant is faulty, in a state that [m] stands for. *)
    assert (Hout : forall o, In o os -> ~ faultless (views i) (owner o)) by (intros o Ho ?; apply (Hi o Ho); red; auto).
    destruct Hsus as [os o|o os|o os o' ? ? ? _ _ Hos'|os s' p _ Ef Hw HL Hf];
      try (revert Hp; apply Hout; simpl; rewrite ?Hos'; now auto using in_elt).
    assert (Hd : stands E (load m) (clk s') s').
    { apply loaded; [apply (range_fire s os); [apply Hos|now apply range_reachable|easy]|].
      apply (lies_in_frame (sees (views i)) m s); [now apply formed|now apply (invisible_agrees _ os)|easy]. }
    apply (Hown (clk s)); [now apply in_zone_reachable|]. split; [easy|].
    destruct (invariant_seen E _ HE _ _ _ p Hd (Hw p HL)) as (c & ? & ?). exists c. tauto.
  - assert (Hd := stands_reachable y s Hr (proj1 Hy)).
    destruct (Hjoined J y (clk s) HJ (in_zone_reachable _ _ Hr Hy)) as [? Hn].
    destruct (@suspect_seen (restricted _) E L _ HE _ s Hd os p Hos') as [|[]]; [now apply suspect_restricted|easy|].
    apply (Hn os); auto. now apply (unblocked_seen E L _ HE).
Qed.

End Views.
