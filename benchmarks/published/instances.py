"""The names of the instances in each suite, in the order of the runs. docs/reproducing.md has the same lists."""

_NAMES = {
    "linear": """
        abel arki0019 arki0020 ex2_1_10 ex2_1_3 ex2_1_8 ex4_1_1 ex4_1_2 ex4_1_7 ex6_2_11 ex6_2_12 ex6_2_13 ex6_2_14
        ex6_2_7 ex8_1_3 ex8_1_4 ex8_1_5 ex8_6_2 gtm harker hybriddynamic_fixedcc immun mathopt5_1 mathopt5_2 mathopt5_3
        mathopt5_5 mathopt5_6 mathopt6 nemhaus qp2 qp3 qp4 rbrock sambal st_bpaf1a st_bpk1 st_bpv1 st_bpv2 st_bsj2
        st_bsj3 st_bsj4 st_cqpf st_cqpjk1 st_cqpjk2 st_e22 st_e25 st_fp7b st_fp8 st_glmp_fp1 st_glmp_kk90 st_glmp_kky
        st_glmp_ss1 st_glmp_ss2 st_ht st_iqpbk1 st_m1 st_m2 st_ph11 st_ph13 st_ph14 st_ph15 st_ph3 st_phex st_qpc-m1
        st_qpc-m3a st_qpc-m3b st_qpc-m4 st_qpk3 st_rv1 st_rv2 st_rv8 st_rv9 st_z weapons
    """,
    "nonlinear": """
        alkyl bayes2_10 bayes2_20 bayes2_50 chakra chance circle demo7 etamac ex14_1_1 ex14_1_8 ex14_2_2 ex14_2_3
        ex14_2_4 ex14_2_5 ex14_2_7 ex14_2_8 ex14_2_9 ex3_1_1 ex3_1_2 ex3_1_3 ex3_1_4 ex4_1_8 ex5_2_2_case2 ex5_2_2_case3
        ex5_4_3 ex6_1_3 ex6_1_4 ex7_2_2 ex7_2_4 ex7_3_1 ex7_3_2 ex7_3_3 ex7_3_4 ex8_1_7 ex8_2_1b ex8_2_4b ex8_3_11
        ex8_3_12 ex8_3_13 ex8_3_2 ex8_3_4 ex8_3_5 ex8_3_7 ex8_4_5 ex8_4_6 ex8_4_7 ex8_5_1 ex8_5_3 ex8_5_5 ex8_5_6
        ex8_6_1 ex9_1_2 ex9_1_5 ex9_1_8 ex9_2_2 ex9_2_3 ex9_2_4 ex9_2_7 fdesign10 fdesign25 fdesign50 gsg_0001 house
        kall_circles_c6a kall_circles_c7a kall_circles_c8a kall_circlespolygons_c1p11 kall_circlespolygons_c1p12
        kall_circlesrectangles_c1r13 kall_congruentcircles_c42 kall_congruentcircles_c52 kall_diffcircles_10
        kall_diffcircles_5b kall_diffcircles_6 kall_diffcircles_7 kall_diffcircles_8 kall_ellipsoids_tc02b knp4-24
        mathopt2 mathopt3 maxmin orth_d3m6 orth_d3m6_pl pointpack04 pointpack06 pointpack08 polygon25 pooling_adhya2pq
        pooling_adhya2stp pooling_adhya3pq pooling_adhya3stp pooling_adhya4pq pooling_adhya4stp pooling_bental4stp
        pooling_bental4tp pooling_bental5stp pooling_bental5tp pooling_foulds2pq pooling_foulds2tp pooling_haverly1stp
        pooling_haverly2tp pooling_haverly3stp pooling_rt2stp powerflow0014p powerflow0014r procsyn shiporig st_e04
        st_e07 st_e08 st_e09 st_e11 st_e17 st_e19 st_e42 st_robot trig wastewater02m1 wastewater04m1 wastewater04m2
        wastewater05m1 wastewater15m1 wastewater15m2 waterund01 waterund17 waterund18 waterund22
    """,
    "large": """
        arki0002 arki0010 arki0015 arki0016 arki0017 arki0018 arki0022 arki0024 camshape100 catmix100 catmix400 elec200
        emfl100_3_3 emfl100_5_5 ex8_2_2b gasoil400 glider100 hybriddynamic_varcc infeas1 kall_circlespolygons_c1p5a
        kall_circlesrectangles_c6r29 kall_ellipsoids_tc03c kall_ellipsoids_tc05a knp5-41 knp5-42 knp5-44 lnts100 lnts50
        lukvle10 methanol100 minsurf25 pinene200 pinene50 polygon100 polygon75 pooling_foulds5pq pooling_foulds5stp
        pooling_foulds5tp pooling_sppa0tp pooling_sppa5stp pooling_sppa9tp pooling_sppb0stp popdynm100 popdynm200
        popdynm25 popdynm50 powerflow0039r powerflow0118p rocket200 rocket400 torsion100 torsion25 torsion50 torsion75
        truck wastewater11m2 wastewater12m2 wastewater13m1 waterund27
    """,
    "integer": """
        autocorr_bern20-15 autocorr_bern30-30 autocorr_bern35-09 autocorr_bern35-18 autocorr_bern40-10
        autocorr_bern50-13 autocorr_bern55-14 autocorr_bern60-08 carton7 carton9 cecil_13 clay0304h clay0305m
        crudeoil_lee1_05 crudeoil_li01 cvxnonsep_psig30r edgecross14-078 edgecross22-096 edgecross24-057 eniplac ex1223a
        ex1224 ex1226 ex1233 ex1263a ex1264 ex1265 ex1265a faclay25 flay06h fo7_ar4_1 fo8_ar2_1 gasnet_al2 gasnet_al3
        gasnet_al5 gear4 ghg_1veh graphpart_2pm-0055-0055 graphpart_2pm-0066-0066 graphpart_2pm-0077-0777
        graphpart_2pm-0088-0888 graphpart_3g-0234-0234 graphpart_clique-20 heatexch_spec1 heatexch_spec2 heatexch_spec3
        johnall ndcc14persp netmod_kar2 nvs01 nvs02 nvs05 nvs07 nvs08 nvs11 nvs14 nvs15 nvs21 o7_ar5_1 ortez
        pooling_epa1 procurement2mot ravempb rsyn0805m04m rsyn0810m02m rsyn0815m02h rsyn0815m03m rsyn0820m rsyn0820m02h
        rsyn0820m03m sepasequ_complex sfacloc1_4_90 sfacloc2_3_80 sfacloc2_3_90 slay06h smallinvDAXr1b010-011
        smallinvDAXr2b010-011 smallinvDAXr3b050-055 smallinvDAXr3b150-165 smallinvDAXr4b100-110 smallinvSNPr1b050-055
        smallinvSNPr3b100-110 smallinvSNPr4b100-110 space25 sporttournament08 spring squfl010-025persp squfl010-080
        squfl015-060 sssd12-05persp sssd15-04 sssd18-06persp sssd20-08 st_e27 st_e35 st_e38 st_e40 st_test3 st_test5
        supplychainp1_020306 syn05m02m syn10m03h syn10m03m syn10m04m syn20m02h syn20m04h syn30h syn30m02h syn40m
        syn40m03m tanksize tln2 tln5 transswitch0009r tspn10 wastepaper3 wastepaper4 waternd1 watertreatnd_conc
    """,
    "large-integer": """
        chp_shorttermplan2b chp_shorttermplan2d crudeoil_lee2_07 gams02 gastrans582_freezing30_95 gastrans582_warm15_95
        hydroenergy3 ibs2 ndcc16 ndcc16persp nuclear14b nuclear25a nuclear49 pooling_epa3 procurement1large product
        routingdelay_bigm routingdelay_proj rsyn0830m04h saa_2 sporttournament46 squfl025-025persp super3 super3t
        syn30m04h syn40m04h transswitch0118p transswitch0118r waterno2_18
    """,
    "boxqp": """
        spar020-100-2 spar020-100-3 spar030-060-2 spar030-060-3 spar030-070-1 spar030-070-2 spar030-070-3 spar030-080-1
        spar030-080-3 spar030-100-1 spar030-100-2 spar040-040-3 spar040-050-1 spar040-050-3 spar040-080-1 spar040-080-2
        spar040-080-3 spar040-090-1 spar040-090-2 spar040-090-3 spar040-100-2 spar040-100-3 spar050-030-2 spar050-040-1
        spar050-040-2 spar050-040-3 spar050-050-1 spar050-050-2 spar060-020-1 spar060-020-2 spar060-020-3 spar070-025-2
        spar070-025-3 spar080-025-1 spar080-075-1 spar080-075-2 spar090-025-3 spar090-075-1 spar100-075-1 spar100-075-3
        spar125-025-2 spar125-050-1 spar125-050-2 spar125-050-3 spar125-075-1 spar125-075-2
    """,
    "polyqp": """
        indefinite50_0.10_1 indefinite50_0.10_3 indefinite50_0.10_4 indefinite50_0.50_1 indefinite50_0.50_4
        indefinite50_0.50_5 indefinite50_0.90_2 indefinite50_0.90_5 indefinite100_0.10_1 indefinite100_0.10_2
        indefinite100_0.10_4 indefinite100_0.50_3 indefinite100_0.50_4 indefinite100_0.90_2 indefinite100_0.90_3
        indefinite100_0.90_4 indefinite100_0.90_5 indefinite20_0.10_1 indefinite20_0.10_3 indefinite20_0.50_1
        indefinite20_0.50_2 indefinite20_0.50_3 indefinite20_0.50_4 indefinite20_0.50_5 indefinite20_0.90_1
        indefinite20_0.90_2 indefinite20_0.90_3 indefinite20_0.90_5 concave50_01 concave50_04 concave50_05 concave100_08
        concave100_14
    """,
    "qaplib": """
        bur26b bur26d bur26e bur26h chr12a chr12c chr15c chr18b chr20a chr22a chr22b had16 kra30a kra30b lipa20a lipa20b
        lipa30b nug16a nug18 nug21 nug30 rou12 scr20 tai12b tai20a tai20b tai25a tai30a tho30
    """,
}


def names(suite: str) -> list[str]:
    return _NAMES["qaplib" if suite == "assignment" else suite].split()
