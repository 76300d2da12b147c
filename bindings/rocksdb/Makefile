# `run` calls this with OUT, PREFIX (which has the C library), ROCKSDB_DIR and WORK.

FLAGS := -std=c++20 -Wall -Wextra -Werror -fPIC -MMD -Iinclude -I$(PREFIX)/include -isystem $(ROCKSDB_DIR)/include
FAST := -O2 -DNDEBUG
CHECKED := -O1 -g -DNDEBUG -fsanitize=address,undefined -fno-sanitize=vptr -fno-sanitize-recover=all
# A packaged RocksDB can bring a later C++ library than the compiler's, which -L puts first.
LIBS := $(PREFIX)/lib/libkeyloom.a -L$(ROCKSDB_DIR)/lib -Wl,-rpath,$(ROCKSDB_DIR)/lib -lrocksdb \
    $(filter-out -lkeyloom,$(shell pkg-config --static --libs-only-l keyloom))

PLUGIN := $(patsubst %.cc,%.o,$(wildcard src/*.cc))
TESTS := $(patsubst %.cc,%.o,$(wildcard tests/*.cc))

.PHONY: install test

install: $(addprefix $(OUT)/fast/,$(PLUGIN))
	rm -f $(PREFIX)/lib/libkeyloom_rocksdb.a
	$(AR) rcs $(PREFIX)/lib/libkeyloom_rocksdb.a $^
	install -m 644 include/keyloom_rocksdb.h $(PREFIX)/include/

test: $(addprefix $(OUT)/checked/,$(PLUGIN) $(TESTS))
	$(CXX) $(CHECKED) $^ $(LIBS) -o $(WORK)/test
	cd $(WORK) && ./test

$(WORK)/bench: $(addprefix $(OUT)/fast/,$(PLUGIN) bench/main.o)
	$(CXX) $^ $(LIBS) -o $@

$(OUT)/fast/%.o: %.cc Makefile
	mkdir -p $(@D)
	$(CXX) $(FLAGS) $(FAST) $(CXXFLAGS) -c $< -o $@

$(OUT)/checked/%.o: %.cc Makefile
	mkdir -p $(@D)
	$(CXX) $(FLAGS) $(CHECKED) $(CXXFLAGS) -c $< -o $@

-include $(wildcard $(OUT)/*/*/*.d)
