# Used by `lre-bridge build`, in a copy of this folder. It sets CONFIGFILE (OMNeT++'s Makefile.inc) and MODE.
include $(CONFIGFILE)
.SUFFIXES:

FLAGS = $(CXXFLAGS) $(CFLAGS) $(IMPORT_DEFINES) -std=c++17 -isystem $(OMNETPP_INCL_DIR) $(LRE_CXXFLAGS)

# Every event passes through the library, so one jump less for each call into OMNeT++ can be measured.
ifeq ($(PLATFORM),linux)
FLAGS += -fno-plt
endif

# Unless ZMQ_LIBS names another, libzmq is the file in PYZMQ_LIBRARY. The shell expands that, as it may hold spaces.
ifeq ($(ZMQ_LIBS),)
ZMQ_LIBS = "$$PYZMQ_LIBRARY" -Xlinker -rpath -Xlinker "$${PYZMQ_LIBRARY%/*}"
ifneq ($(findstring macos,$(PLATFORM)),)
# A library in a macOS wheel calls itself by a path that does not exist, and the linker copies that path.
ZMQ_LIBS += -Wl,-headerpad_max_install_names
AFTER_LINKING = install_name_tool -change "$$(otool -D "$$PYZMQ_LIBRARY" | tail -n 1)" "$$PYZMQ_LIBRARY" $@
endif
endif

objects: client.o splitting.o src.o

# It is loaded into wrapper scripts too, so it depends on nothing of OMNeT++.
ifeq ($(PLATFORM),linux)
objects: preload.so
preload.so:
	$(CC) -O2 -shared -fPIC $(filter -W%,$(LRE_CXXFLAGS)) -o $@ preload/OpenedFiles.c -ldl
endif

# One translation unit for each folder, because reading omnetpp.h takes most of the time.
client.o splitting.o src.o: %.o:
	printf '#include "%s"\n' $(sort $(wildcard $*/*.cc)) > $*.cc
	$(CXX) -c $(FLAGS) -o $@ $*.cc

# Installed.cc, which names the Python interpreter, is written into each such folder.
%/library:
	$(CXX) -c $(FLAGS) -o $*/Installed.o $*/Installed.cc
	$(SHLIB_LD) -o $@ client.o splitting.o src.o $*/Installed.o $(LRE_CXXFLAGS) $(LDFLAGS) -loppenvir$D $(KERNEL_LIBS) $(ZMQ_LIBS)
	$(AFTER_LINKING)

.PHONY: objects
