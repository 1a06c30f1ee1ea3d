# Used by `lre-bridge build`, in a copy of this folder. It sets CONFIGFILE (OMNeT++'s Makefile.inc) and MODE.
include $(CONFIGFILE)
.SUFFIXES:

ZMQ_CFLAGS ?= $(shell pkg-config --cflags libzmq 2>/dev/null)
ZMQ_LIBS ?= $(shell pkg-config --libs libzmq 2>/dev/null || echo -lzmq)
FLAGS = $(CXXFLAGS) $(CFLAGS) $(IMPORT_DEFINES) -std=c++17 -isystem $(OMNETPP_INCL_DIR) $(ZMQ_CFLAGS) $(LRE_CXXFLAGS)

# Every event passes through the library, so one jump less for each call into OMNeT++ can be measured.
ifeq ($(PLATFORM),linux)
FLAGS += -fno-plt
endif

objects: client.o splitting.o src.o

# One translation unit for each folder, because reading omnetpp.h takes most of the time.
client.o splitting.o src.o: %.o:
	printf '#include "%s"\n' $(sort $(wildcard $*/*.cc)) > $*.cc
	$(CXX) -c $(FLAGS) -o $@ $*.cc

# Installed.cc, which names the Python interpreter, is written into each such folder.
%/library:
	$(CXX) -c $(FLAGS) -o $*/Installed.o $*/Installed.cc
	$(SHLIB_LD) -o $@ client.o splitting.o src.o $*/Installed.o $(LRE_CXXFLAGS) $(LDFLAGS) -loppenvir$D $(KERNEL_LIBS) $(ZMQ_LIBS)

.PHONY: objects
