# `make` builds ./tricky, and `make MODE=debug` builds ./tricky_dbg, with the OMNeT++ on PATH.
include $(or $(OMNETPP_CONFIGFILE),$(shell opp_configfilepath),$(error OMNeT++ is not on PATH: source its setenv script))

tricky$D$(EXE_SUFFIX): $(wildcard *.cc)
	$(CXX) $(CXXFLAGS) $(CFLAGS) $(IMPORT_DEFINES) -isystem $(OMNETPP_INCL_DIR) -o $@ $^ $(LDFLAGS) $(OPPMAIN_LIB) $(ALL_ENV_LIBS) $(KERNEL_LIBS) $(SYS_LIBS)
