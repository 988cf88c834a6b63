"""The names of SCIP 10's parameters. There are thousands, so they are kept as patterns."""

import difflib

# An indented line continues a pattern. A name takes one word from each part, as in heuristics/rins/freq.
_PATTERNS = """
benders / copybenders cutlpsol solutiontol
benders / default / auxvarsimplint checkconsconvexity corepointperturb cutcheck cutlp cutpseudo cutrelax cutsasconss
  cutstrengthenenabled cutstrengthenintpoint cutstrengthenmult execfeasphase lnscheck lnsmaxcalls lnsmaxcallsroot
  lnsmaxdepth maxslackvarcoef nlpiterlimit noimprovelimit priority slackvarcoef subprobfrac transfercuts
  updateauxvarbound
benders / default / benderscut / feas feasalt integer nogood optimality / addcuts cutsconstant enabled mir priority
branching / checksol clamp collectancpscost delaypscostupdate divingpscost firstsbchild forceallchildren lpgainnormalize
  midpull midpullreldomtrig preferbinary roundsbsol scorefac scorefunc sumadjustscore
branching / allfullstrong cloud distribution fullstrong gomory inference leastinf lookahead mostinf multaggr nodereopt
  pscost random relpscost treemodel vanillafullstrong / abbreviated abbrevpseudo addbinconsrow addclique addnonviocons
  applychildbounds collectscores confidencelevel conflictlengthweight conflictprio conflictweight cutoffprio
  cutoffweight deeperscoringfunction degeneracyaware discountfactor donotbranch dynamiclookahead dynamiclookaheadquot
  dynamiclookdistribution dynamicweights efficacyweight enable enforcemaxdomreds fallbackinf fallbacknoprim
  filterbymaxgain filtercandssym filterhigh filterlow forcestrongbranch fractionals gmiavgeffweight gmilasteffweight
  height higherrortol highrule idempotent inferenceweight initcand inititer integralcands intsupportweight
  level2avgscore level2zeroscore lowerrortol lowrule maxbdchgs maxbounddist maxdepth maxdepthunion maxfpiter
  maxlookahead maxncands maxndeepercands maxnviolatedbincons maxnviolatedcons maxnviolateddomreds maxpoints
  maxproprounds maxreliable maxscoreweight maxsvtsheight mergedomainreductions minreliable minsamplesize minscoreweight
  minsuccessrate minsuccessunion minweight narymaxdepth naryminwidth narywidthfactor nchildren nlscoreweight
  objparallelweight onlyactiverows onlyf2 onlyvioldomreds performrelpscost prefersimplebounds priority probingbounds
  propagate pscostweight randinitorder recursiondepth reevalage reevalagefsb reliablescore reusebasis sbiterofs
  sbiterquot scoreall scoreparam scoringfunction scoringscoringfunction seed skipbadinitcands smallpscost startrandseed
  storesemiinitcosts storeunviolatedsol strategy sumscoreweight transsympscost updatebranchingresults usecloud
  usedomainreduction usedynamicconfidence usehyptestforreliability useimpliedbincons uselevel2data
  userelerrorreliability usesblocalinfo usesmallweightsitlim useunion useweakercuts useweightedsum weightedscore
  worsefactor
compression / enable
compression / largestrepr weakcompr / convertconss iterations mincommonvars minnleaves priority
concurrent / changechildsel changeseeds commvarbnds initseed paramsetprefix presolvebefore
concurrent / scip scip-counter scip-cpsolver scip-default scip-easycip scip-feas scip-hardlp scip-opti sync / freqfactor
  freqinit freqmax maxnsols maxnsyncdelay minsyncdelay nbestsols prefprio targetprogress
conflict / allowlocal cleanboundexceedings conflictgraphweight conflictweight downlockscorefac dynamic enable
  fixandcontinue fuiplevels fullshortenconflict ignorerelaxedbd interconss keepreprop lpiterations maxcoefquot maxconss
  maxlploops maxstoresize maxvarsdetectimpliedbounds maxvarsfac maxvarsfracres mbreduction minimprove minmaxvars
  preferbinary prefinfproof proofscorefac reconvlevels reduction removable repropagate resfuiplevels restartfac
  restartnum scorefac sepaaltproofs separate settlelocal uplockscorefac useboundlp usegenres useinflp uselocalrows
  useprop usepseudo usesb weightrepropdepth weightsize weightvaliddepth
conflict / bounddisjunction graph indicatorconflict linear logicor setppc / continuousfrac depthscorefac priority
constraints / agelimit disableenfops obsoleteage
constraints / and benders benderslp bounddisjunction cardinality components conjunction countsols cumulative disjunction
  exactlinear exactsol fixedvar indicator integral knapsack linear linking logicor nonlinear or orbisack orbitope_full
  orbitope_pp pseudoboolean setppc sos1 sos2 superindicator symresack varbound xor / abortfrac active addbdsfeas
  addcomps addcompsdepth addcompsfeas addcoupling addcouplingcons addextendedbds addextendedform addflowextended
  addopposite addvariablesascliques aggregatevariables aggrlinearization alwaysbranch assumeconvex autocutsfromsos1
  autosos1branch balancedcutoff balanceddepth bilinmaxnauxexprs boundcutsdepth boundcutsfreq boundcutsfromgraph
  boundcutsfromsos1 boundmaxdenom branchbalanced branchindicators branchingrule branchnonzeros branchsos branchweight
  checkcontimplint checkfpfeasibility checkmonotonicity checkpporbisack checkrelmaxabs checkslacktype checkvarlocks
  cliqueextractfactor cliquelifting cliqueshrinking clqpartupdatefac coeffbound coeftightening collect conflictprop
  conflictsupgrade conssiderelaxamount contfactor coverseparation cutsasconss decomposeindicator decomposenormal
  delayprop delaysepa depthfreq depthimplanalysis detectcutoffbound detectdisjunctive detectlowerbound
  detectpartialobjective detectvarbounds disaggregation discardsols disjunctive dualpresolve dualpresolving
  dualreductions eagerfreq efcheck efinfer enabled enfoauxviolfactor enforcecuts extractcliques feastolfactor
  fillbranchcands fixnonzero forbidmultaggrnlvar forceconscopy forcerestart forcestrongcut gausspropfreq
  generatebilinear genlogicor implcutsdepth implcutsfreq implications implprop intfactor iterlimit limitdenom linearize
  linearizeheursol localcuts maxaddcomps maxaggrnormscale maxboundcuts maxboundcutsroot maxcardbounddist maxcompweight
  maxconditionaltlp maxcouplingvalue maxdepth maxdualmultaggrquot maxeasyactivitydelta maxextensions maximplcuts
  maximplcutsroot maxintvars maxlpcoef maxmultaggrquot maxnodes maxprerounds maxproprounds maxrounds maxroundsroot
  maxsepacuts maxsepacutsroot maxsepanonviolated maxsosadjacency maxstalls maxtightenbds maxtime maxupgdcoeflinear
  mingainpernmincomparisons minimprove minrelsize minsize multaggrremove negatedclique nlcpropagate nlcremovable
  nlcseparate nmincomparisons nodelimit nolinconscont normalize npseudobranches nstrongiter nstrongrounds orbiseparation
  perfimplanalysis ppsymresack prefercut presolpairwise presoltiming presolusehashing propauxvars propcont propfreq
  propinenforce proptiming rangedrowartcons rangedrowfreq rangedrowmaxdepth rangedrowpropagation reformbinprods
  reformbinprodsand reformbinprodsfac removeindicators restartfrac rownotremovable scaleslackvar sepaalternativelp
  sepacardfreq sepacouplingcuts sepacouplinglocal sepacouplingvalue sepafreq sepaold sepaperspective sepapersplocal
  separateall separateparity simplifyinequalities singletonstuffing singlevarstuffing solbufsize sollimit sortvars
  sosconsprop sparsetest stalllimit strengthen strongcutefficacy strongcutmaxcoef strthenboundcuts subscips
  tightenboundsfreq tightenlpfeastol trysolfromcover trysolutions ttefcheck ttefinfer ttinfer unfixfrac updatebounds
  updatecliquepartitions upgdprioindicator upgdpriolinear upgradelinear upgraderesultant useadjustedjobs usebdwidening
  usebinvars usecovercuts usegubs useobjectivecut useotherconss usesameslackvar varboundrelax varboundrelaxamount
  violscale vpadjfacetthresh vpdualsimplex vpmaxperturb weakcutminviolfactor weakcutthreshold
constraints / linear nonlinear / branching upgrade / aux domainweight dualweight external fracweight highscorefactor
  highviolfactor indicator knapsack linear logicor mixfractional pscostreliable pscostweight scoreagg setppc varbound
  vartypeweight violsplit violweight xor
cutselection / dynamic ensemble hybrid / dircutoffdistweight efficacyweight endsparsitybonus expimprovweight
  filterdensecuts filtermode filterparalcuts goodnumericsbonus intsupportweight locksweight maxcoefratiobonus
  maxcutdensity maxcuts maxdepth maxnonzerorootround maxnonzerotreeround maxnumvars maxparal maxsparsitybonus mingain
  minortho minorthoroot minscore objparalweight paralpenalty penaliselocks penaliseobjparal penaliseparalcuts priority
  pscostweight
decomposition / applybenders benderslabels disablemeasures maxgraphedge
display / allviols freq headerfreq lpinfo relevantstats verblevel width
display / avgdualbound completed concdualbound concgap concmemused concprimalbound concsolfound conflicts conss curcols
  curconss curdualbound currows cutoffbound cuts depth dualbound estimate feasst gap lpavgiterations lpcond lpiterations
  lpobj maxdepth memtotal memused nexternbranchcands nfrac ninfeasleaves nnodes nnodesbelowinc nobjleaves nodesleft
  nrank1nodes nsols plungedepth poolsize primalbound primalgap pseudoobj separounds solfound sols strongbranchs time
  vars / active
estimation / coefmonossg coefmonoweight completiontype method regforestfilename reportfreq showstats useleafts
estimation / restarts ssg treeprofile / countonlyleaves enabled hitcounterlim minnodes minnodesperdepth nmaxsubtrees
  nminnodeslastsplit restartactpricers restartfactor restartlimit restartnonlinear restartpolicy
expr / log pow prod / distribfracexponent expandalways expandmaxexponent minzerodistance
heuristics / useuctsubscip
heuristics / actconsdiving adaptivediving alns bound clique coefdiving completesol conflictdiving crossover dins
  distributiondiving dks dps dualval farkasdiving feaspump fixandinfer fracdiving gins guideddiving indicator
  indicatordiving intdiving intshifting linesearchdiving localbranching locks lpface mpec multistart mutation nlpdiving
  objpscostdiving octane ofins oneopt padm proximity pscostdiving randrounding rens reoptsols repair rins rootsoldiving
  rounding scheduler shiftandpropagate shifting simplerounding subnlp trivial trivialnegation trustregion trysol twoopt
  undercover vbounds veclendiving zeroobj zirounding / addallsols adduseconss adjustfixingrate adjustminimprove
  adjusttargetnodes admiterations alpha alphadiff assignlinking backtrack banditalgo beforecuts beforepresol
  bestsollimit bestsolweight beta binarybounds binlocksfirst binvarquot bound boundwidening buckmaxgap checkcands
  collectstats conflictrewardweight conflictweight consecutiveblocks copycuts coverand coverbd coverind coveringobj
  covernl cutoffbreaker cutoffweight cyclelength defaultroot depthfac depthfacnosol domorefixings dontwaitatroot
  dualbasisequations duringroot dynamicdepth effortrewardweight eps epsgreedy_usemod epsilon expectinfeas extratime
  feastolfactor feasvariant ffirst filename fixbinlocks fixcontvars fixingalts fixingorder fixintfirst fixquot fixtol
  fmax forbidfixings forceimprovements forcelpconstruction freq freqofs fullscale gamma gap gradlimit heurverblevel
  ignorecont impliscontinuous improvesols inferenceweight initdivingnodelimit initduringroot initlnsnodelimit inittheta
  intopt iterinit itermin keepcopy keepsubscip kernelsizefactor lambdaobj lambdaslack lesslockskernel likecoef
  linkbucksize locksrounding lockweight lp lpitersquot lplimfac lpresolvedomchgquot lpsolvefreq matchingrate
  maxbacktracks maxboundsize maxbuckfrac maxbucks maxcalls maxcallssamesol maxchange maxchangerate maxcontvars
  maxcoversizeconss maxcoversizevars maxcutoffquot maxdepth maxdistance maxdiveavgquot maxdiveavgquotnosol maxdiveubquot
  maxdiveubquotnosol maxequalranks maxfeasnlps maxiter maxiterations maxlinkscore maxloops maxlpiter maxlpiterofs
  maxlpiterquot maxlpiters maxncluster maxnlpcost maxnlpiter maxnlpiterabs maxnlpiterrel maxnodes maxnslaves maxnunsucc
  maxobjocc maxpresolverounds maxproprounds maxrecovers maxreldepth maxreldist maxreorders maxroundingloops maxruns
  maxsols maxstallloops maxunknownrate maxviol minbinvars minconflictlocks mincoveredabs mincoveredrel minfixingrate
  minfixingratelp minfixings minflips mingap mingapleft minimprfac minimpriter minimprove minimprovehigh minimprovelow
  minintfixingrate minlpiters minmipfixingrate minnodes minpathlen minreldepth minstopncalls minsuccquot
  neighborhoodsize ninitsolves nlpfastfail nlpstart nlpverblevel nodefac nodesfactor nodesoffset nodesofs nodesquot
  nodesquotmin normalize nozerofixing nproprounds nrndpoints nselections nsolslim nusedsols nwaitingnodes objcutoff
  objdynamism objfactor objminimprove objweight oncepernode oneopt onlycheaper onlyconvexify onlyleaves
  onlylpbranchcands onlynlps onlywithoutsol opttol original overlap penalty penaltyiterations permute pertsolfound
  perturbfreq postnlp potential preferbinaries prefercover preferlpfracs presolveemphasis primalonly priority probing
  propagateonlyroot proprounds qualrewardweight randomization rankvalue recoverdiv redcostlogsort redcostsort relax
  relaxcontvars relaxdenseconss relaxindicators reoptimize reoptlimits resetweights restart reuse reusecover
  rewardbaseline rewardcontrol rewardfilename rollhorizonlimfac rootsuccess roundingfrac roundingmode roundit
  roundupprobability runbinprobsonly runwithoutscinds scalebyeffort scalescore scaletype scaling scoreparam scoretype
  seed selconfidencecoeff selectbest seltype semicontscoremode setcutoff shownbstats sigma solnum solrewardweight
  solutions solvesubmip sortkey sortvars stage3 startminimprove startsol stopafterfeasible stoppercentage stopziround
  subnlptrigger subscipobjective subsciprandseeds successfactor successrateexp targetnodefactor tightenvariant timing
  translbkernel unfixtol updatelocks updateweights useadaptivecontext useavgnbray useavgray useavgwgtray usebestsol
  usedecomp usedecomprollhorizon usediffray usedistances usefinallp usefinalsubmip usefp20 usefracspace uselocalredcost
  uselockfixings useloop uselprows useobjfactor useobjray usepscost useredcost userollinghorizon useselfallback
  usesimplerounding useslackvars usesubscipheurs usetransprob usetwolevel useuct usevarbounds usevarfix varselrule
  violpenalty waitingnodes weightedobj
heuristics / alns scheduler / crossover dins localbranching mutation proximity rens rins trustregion zeroobjective /
  active maxfixingrate minfixingrate npoolsols nsols priority violpenalty
history / allowmerge allowtransfer valuebased
iis / irreducible nodes removebounds removeunusedvars silent stopafterone time
iis / greedy / additive batchingfactor batchingoffset batchupdateinterval conservative delafteradd dynamicreordering
  initbatchsize initrelbatchsize maxbatchsize maxrelbatchsize nodelimperiter priority timelimperiter
limits / absgap autorestartnodes bestsol dual gap maxorigsol maxsol memory nodes primal restarts softtime solutions
  stallnodes time totalnodes
lp / alwaysgetduals checkdualfeas checkfarkas checkprimfeas checkstability cleanupcols cleanupcolsroot cleanuprows
  cleanuprowsroot clearinitialprobinglp colagelimit conditionlimit disablecutoff fastmip freesolvalbuffers initalgorithm
  iterlim lexdualalgo lexdualbasic lexdualmaxrounds lexdualrootonly lexdualstalling minmarkowitz minsolvedepth
  presolving pricing refactorinterval resolvealgorithm resolveiterfac resolveitermin resolverestore rootiterlim
  rowagelimit rowrepswitch scaling solutionpolishing solvedepth solvefreq threads
memory / arraygrowfac arraygrowinit pathgrowfac pathgrowinit savefac treegrowfac treegrowinit
misc / allowstrongdualreds allowweakdualreds avoidmemout calcintegral catchctrlc estimexternmem finitesolutionstore
  improvingsols outputorigsol printreason referencevalue resetstat scaleobj showdivingstats transorigsols transsolsorig
  useconstable usesmalltables usesymmetry usevartable
nlhdlr / bilinear concave convex default perspective quadratic quotient signomial soc / adjrefpoint atwhichnodes
  compeigenvalues convexonly cvxprodcomp cvxquadratic cvxsignomial detectsum enabled extendedform handletrivial
  ignorebadrayrestriction ignorenhighre maxnundervars maxperturb maxproprounds maxrank maxsepadepth maxseparounds
  maxseparoundsroot mincutefficacy mincutscale mincutviolation mindomreduction minviolation minviolprobing ncutslimit
  ncutslimitroot nstrengthlimit probingfreq probingonlyinsepa sparsifycuts tightenbounds trackmore useboundsasrays
  useintersectioncuts useinteval useminrep usemonoidal usereverseprop usestrengthening
nlp / disable solver
nlpi / ipopt / hessian_approximation hsllib linear_solver linear_system_scaling mu_strategy nlp_scaling_method optfile
  pardisolib print_level priority warm_start_push
nodeselection / childsel
nodeselection / bfs breadthfirst dfs estimate hybridestim restartdfs uct / bestnodefreq breadthfirstdepth
  countonlyleaves estimweight maxplungedepth maxplungequot memsavepriority minplungedepth nodelimit plungeoffset
  selectbestfreq stdpriority useestimate weight
numerics / barrierconvtol boundstreps checkfeastolfac dualfeastol epsilon feastol hugeval infinity lpfeastolfactor
  pseudocostdelta pseudocosteps recomputefac sumepsilon
parallel / maxnthreads minnthreads mode
presolving / abortfac clqtablefac donotaggr donotmultaggr immrestartfac maxrestarts maxrounds restartfac restartminred
  subrestartfac
presolving / boundshift convertinttobin domcol dualagg dualcomp dualinfer dualsparsify gateextraction implics implint
  inttobinary qpkktref redvub sparsify stuffing trivial tworowbnd / addkktbinary cancellinear columnrowratio
  componlydisvars continuousred convertintegers enablecopy flipping integer maxbinfillin maxcombinefails
  maxconsiderednonzeros maxcontfillin maxdomainsize maxdualbndloops maxhashfac maxintfillin maxnonzeros maxpairfac
  maxretrievefac maxretrievefails maxrounds maxrowsupport maxshift mineliminatednonzeros numericslimit nummaxpairs
  numminpairs onlypoweroftwo onlysetpart predbndstr preservegoodlocks preserveintcoefs priority rowsort
  samelocksinbothdirections searchequations sorting timing twocolcombine updatequadbounded updatequadindef waitingfac
pricing / abortfac delvars delvarsroot maxvars maxvarsroot
propagating / abortoncutoff maxrounds maxroundsroot
propagating / dualfix genvbounds nlobbt obbt probing pseudoobj redcost rootredcost symmetry vbounds / addconflictcuts
  addconsstiming addlprows addstrongsbcs addsymresacks addweaksbcs applyfilterrounds applytrivialfilter boundstreps
  checksymmetries compresssymmetries compressthreshold conditionlimit conssaddlp continuous createbilinineqs
  creategenvbounds createlincons delay detectcycles detectdoublelex detectorbitopes detectsubgroups displaynorbitvars
  dispsyminfo dotoposort doubleequations dualfeastol enforcecomputesymmetry feastolfac force freq genvbdsduringfilter
  genvbdsduringsepa global handlesignedorbitopes indicators indicatorthreshold itlimitfactor itlimitfactorbilin
  maxcliquesexhaustive maxcliquesmedium maxdepth maxfixings maxgenerators maximplvars maxnconsssubgroup maxnewvars
  maxnnewivolus maxprerounds maxruns maxsumuseless maxtotaluseless maxuseless maxvarsfrac minfilter minitlimit
  minlinearfrac minnewcliques minnonconvexfrac minnonconvexity minuseless nautymaxlevel nlpiterlimit nlptimelimit
  nlpverblevel normalize ofsymcomptiming onlybinary onlynonconvexvars orderingalgo performpresolving preferlessrows
  presolpriority presoltiming priority propagatefreq propasconss propcutoffbound propfullinroot propinrootnode
  proprounds propuseimplics recomputerestart relobjtolfac respropuseimplics sepamaxiter sepaminiter separatesol sort
  sortcliques sstaddcuts sstleaderrule sstleadervartype sstmixedcomponents ssttiebreakrule symfixnonbinaryvars symtiming
  symtype tightcontboundsprobing tightintboundsprobing timingmask usebdwidening usecliques usecolumnsparsity
  usedynamicprop useimplics usesimplesgncomp usevbounds
propagating / symmetry / orbitopalreduction / columnordering
randomization / lpseed permutationseed permuteconss permutevars randomseedshift randomseedshiftmultiplier
reading / dynamiccols dynamicconss dynamicrows initialconss
reading / bndreader cipreader cnfreader gmsreader lpreader mpsreader nlreader opbreader pbmreader ppmreader storeader /
  aggrlinearization-ands bigmdefault binary coefficientlimit comments dynamicconss improveonly indicatorreform
  linearize-and-constraints maxcols maxintsize maxrows multisymbol replaceforbiddenchars rgbascii rgblimit rgbrelativ
  usebenders useobj writefixedvars
relaxing / benders / continueorig freq nodelimit priority
reoptimization / commontimelimit delay enable forceheurrestart maxcutage maxdiffofnodes maxsavednodes objsimrootlp
  objsimsol reducetofrontier saveconsprop savesols sepabestsol shrinkinner solvelp solvelpdiff storevarhistory
  strongbranchinginit usecuts usepscost usesplitcons varorderinterdiction
reoptimization / globalcons / sepainfsubtrees
separating / cutagelimit cutselrestart cutselsubscip efficacynorm filtercutpoolrel maxaddrounds maxbounddist
  maxcoefratio maxcoefratiofacrowprep maxcuts maxcutsgenfactor maxcutsroot maxcutsrootgenfactor maxlocalbounddist
  maxrounds maxroundsroot maxroundsrootsubrun maxruns maxstallrounds maxstallroundsroot minactivityquot minefficacy
  minefficacyroot orthofunc poolfreq
separating / aggregation cgmip clique closecuts cmir convexproj disjunctive eccuts flowcover flower gauge gomory
  gomorymi impliedbounds interminor intobj knapsackcover lagromory mcf minor mixing oddcycle rapidlearning rlt strongcg
  zerohalf / addselfarcs addtopool addviolationcons addviolconshdlr aggregatecuts aggrtol allowlocal allowmultiplecuts
  applybdchgs applyconflicts applyinfervals applyprimalsol applysolved away backtrackfreq badscore
  checkcutshoreconnectivity checkdegeneracy checkdualbound checkexec checkleaves checknsols checkobj cliquedensity
  cliquetablemem closethres cmirownbounds conshdlrusenorm constant contconvert contconvfrac contconvmin contvars
  contvarsquot copycuts cutaddfreq cutcoefbnd cutgenfreq cutmaxrange cutsfilterfactor cutthreshold decisiontree delay
  delayedcuts delaystandard deltaslab1ub deltaslab2ub densityoffset densityscore detecthidden dircutoffdistweight
  dualdegeneracyratethreshold dynamiccuts earlyterm efficacyweight expbackoff fixintegralrhs forcecuts freq
  genbothgomscg genprimalsols goodmaxparall goodscore hiddenrlt ignorepackingconss inclobjcutoff includetriangles
  initseed intconvert intconvfrac intconvmin iscutsonints liftoddcycles lpiterquot lpliftcoef makeintegral maxaggdensity
  maxaggrs maxaggrsize maxaggrsroot maxarcinconsistencyratio maxbilinterms maxbounddist maxcalls maxconfsdelay
  maxcutcands maxcutslevel maxcutsroot maxdepth maxfails maxfailsroot maxinconsistencyratio maxinvcuts maxinvcutsroot
  maxlpiterfactor maxminorsconst maxminorsfac maxnconss maxncuts maxnlevels maxnodelimit maxnodes maxnunsuccessful
  maxnvars maxoneflower maxparall maxpernodeslevel maxrank maxrankintegral maxreference maxrounds maxroundsroot
  maxrowage maxrowdensity maxrowfac maxsepacuts maxsepacutsroot maxslack maxslackroot maxstallrounds maxstandard
  maxtestdelta maxtreenodes maxtries maxtriesroot maxtwoflower maxunknownterms maxunsuccessful maxunsucessfull
  maxusedvars maxuselessoneflower maxuselesstwoflower maxweightrange maxzeroextensions memorylimit minaggrsize
  mincutviol mindegeneracy mininflpratio minnodelimit minnodes minnoverlaps minrestart minvarconsratio minviol
  minviolation modeltype mubacktrackfactor multiplecuts muparamconst muparaminit muparamlb muparamub muslab1factor
  muslab2factor muslab3factor nclusters nlpiterlimit nmaxconsecitersformuupdate nmaxcutsperlp nmaxcutsperlproot
  nmaxlagrangianvalsforavg nmaxmainiters nmaxsubgradientiters nwaitingnodes objlone objparalweight objweight
  objweightsize offsetnodeslevel offsettestvars onlyactiverows onlycontrows onlyeqrows onlyintvars onlyoriginal
  onlyrankone optimalfacepriority output percenttestvars perlpiterfactor perrootlpiterfactor perroundcutsfactor
  perroundcutsfactorroot perroundlpiterlimitfactor perroundnmaxlpiters primalseparation priority projectiontype
  radiusinit radiusmax radiusmin radiusupdateweight recalcliftcoef recomputerelint reducedinfer repaircycles
  rootlpiterlimitfactor scaleval scalingfactor scanand scanproduct sepacombvalue separateflowcutset separateknapsack
  separaterows separatesinglenodecuts separelint sidetypebasis skipmultbounds slackscore sortcutoffsol sortrootneighbors
  sortswitch stabilitycentertype strengthen subscipfast timelimit totalcutsfactor totallpiterlimitfactor trynegscaling
  trystrongcg ubparamnegfactor ubparamposfactor usebounds usecmir usecutpool usegls useinsubscip uselocalbounds useobjlb
  useobjub useprojection usestrengthening usestrongcg usetwosizecliques varconsratiothreshold
solvingphases / enabled fallback feassetname improvesetname interruptoptimal nodeoffset optimalvalue proofsetname
  testmode transitionmethod useemphsettings userestart1to2 userestart2to3 xtype
table / benders branchrules compression concurrentsolver conflict cons_nonlinear constiming constraint cutsel estim
  exprhdlr heuristics lp neighborhood nlhdlr nlhdlr_bilinear nlhdlr_quadratic nlp nlpi origprob presolvedprob presolver
  pricer propagator relaxator root scheduler separator solution status symmetry timing tree / active
timing / clocktype enabled nlpieval rareclockcheck reading statistictiming
visual / bakfilename displb dispsols objextern realtime vbcfilename
write / allconss genericnamesoffset implintlevel printzeros
"""
_PARTS = [[part.split() for part in line.split("/")] for line in _PATTERNS.replace("\n ", "").strip().splitlines()]


def is_parameter(name: str) -> bool:
    words = name.split("/")
    return any(
        len(parts) == len(words) and all(word in part for word, part in zip(words, parts, strict=True))
        for parts in _PARTS
    )


def parameters_like(name: str) -> list[str]:
    """From each pattern with as many parts, the name that is nearest."""
    words = name.split("/")
    return [
        "/".join(
            difflib.get_close_matches(word, part, n=1, cutoff=0)[0] for word, part in zip(words, parts, strict=True)
        )
        for parts in _PARTS
        if len(parts) == len(words)
    ]
