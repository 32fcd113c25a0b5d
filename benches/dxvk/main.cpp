// Times the workloads on two d3d11.dlls, which take turns in one process: ours beside this program, and DXVK's in
// the folder `dxvk` beside it.

#include "busy.h"
#include "clock.h"
#include "idle.h"

#include <cstdio>
#include <cstdlib>
#include <memory>

namespace {

const int WARM_UP_ROUNDS = 2, MOST_ROUNDS = 10'000;
// How much later in the data each round starts.
const size_t SHIFT = 64;

struct Named {
    std::string name;
    std::unique_ptr<Workload> (*make)(const Layer &);
};

template <class Kind> std::unique_ptr<Workload> make(const Layer &layer) { return std::make_unique<Kind>(layer); }

const std::vector<Named> WORKLOADS{
    {"large", make<Large>},
    {"tiles", make<Tiles>},
    {"load", make<Load>},
    {"readback", make<Readback>},
    {"buffers", make<Buffers>},
    {"draws_discard", make<Draws<Change::Discard>>},
    {"draws_update", make<Draws<Change::Update>>},
    {"draws_append", make<Draws<Change::Append>>},
    {"glyphs", make<Glyphs>},
    {"video", make<Video>},
    {"capture", make<Capture>},
};

struct Options {
    bool json = false, help = false;
    int rounds = 31;
    std::vector<Named> workloads;
};

std::string usage() {
    std::string text =
        "usage: scripts/bench --dxvk [--gpu NAME] [--json] [--rounds N] [WORKLOAD...]\nThe workloads are";
    for (const Named &workload : WORKLOADS) {
        text += " " + workload.name;
    }
    return text;
}

Options parse(const std::vector<std::string> &arguments) {
    Options options;
    for (auto word = arguments.begin(); word != arguments.end(); ++word) {
        if (*word == "--json") {
            options.json = true;
        } else if (*word == "--help" || *word == "-h") {
            options.help = true;
        } else if (*word == "--rounds" && word + 1 != arguments.end()) {
            char *rest = nullptr;
            options.rounds = std::strtol((++word)->c_str(), &rest, 10);
            require(*rest == 0 && options.rounds >= 1 && options.rounds <= MOST_ROUNDS,
                    "--rounds takes 1 to " + std::to_string(MOST_ROUNDS) + ", not " + *word);
        } else {
            const auto named =
                std::find_if(WORKLOADS.begin(), WORKLOADS.end(), [&](auto &it) { return it.name == *word; });
            require(named != WORKLOADS.end(), "unexpected argument " + *word + "\n" + usage());
            options.workloads.push_back(*named);
        }
    }
    if (options.workloads.empty()) {
        options.workloads = WORKLOADS;
    }
    return options;
}

// No two words are alike.
std::vector<uint32_t> generate(size_t bytes) {
    std::vector<uint32_t> words(bytes / 4);
    std::generate(words.begin(), words.end(), [word = 0U]() mutable { return word += 0x9E3779B9; });
    return words;
}

// False under --gpu, where commands do nothing.
bool checks_bytes() {
    const char *name = std::getenv("SUBRES_NOOP_GPU");
    return name == nullptr || *name == 0;
}

Times time_round(const Layer &layer, Workload &workload, const uint8_t *data) {
    workload.prepare(data);
    layer.finish();
    const Times start = now();
    workload.run(data);
    layer.finish();
    const Times end = now();
    return {(end.wall - start.wall) / workload.frames(), (end.process - start.process) / workload.frames()};
}

// Each clock's own.
Times median(std::vector<Times> rounds) {
    const auto middle_of = [&](double Times::*clock) {
        std::sort(rounds.begin(), rounds.end(), [&](auto &a, auto &b) { return a.*clock < b.*clock; });
        return rounds[rounds.size() / 2].*clock;
    };
    return {middle_of(&Times::wall), middle_of(&Times::process)};
}

// The median times of subres and of DXVK.
std::array<Times, 2> race(const Named &named, const std::string &folder, const uint8_t *data, int rounds) {
    const std::array layers{Layer(folder + "d3d11.dll"), Layer(folder + "dxvk\\d3d11.dll")};
    const std::array workloads{named.make(layers[0]), named.make(layers[1])};
    std::array<std::vector<Times>, 2> times;
    for (int round = -WARM_UP_ROUNDS; round < rounds; ++round) {
        data += SHIFT;
        for (const int turn : {round & 1, ~round & 1}) {
            const Times time = time_round(layers[turn], *workloads[turn], data);
            if (round >= 0) {
                times[turn].push_back(time);
            }
        }
    }
    if (checks_bytes()) {
        require(workloads[0]->moved_the_right_bytes(data), "subres gave wrong bytes in " + named.name);
        require(workloads[1]->moved_the_right_bytes(data), "DXVK gave wrong bytes in " + named.name);
    }
    return {median(times[0]), median(times[1])};
}

std::string own_folder() {
    std::string path(32'768, 0);
    path.resize(GetModuleFileNameA(nullptr, path.data(), path.size()));
    return path.substr(0, path.rfind('\\') + 1);
}

void compare(const Options &options) {
    const auto data = generate(DATA_BYTES + (options.rounds + WARM_UP_ROUNDS) * SHIFT);
    if (!checks_bytes()) {
        std::fputs("This GPU runs no commands, so bytes were not checked, and every time is the CPU's alone.\n",
                   stderr);
    }
    std::fputs(
        options.json
            ? "["
            : "| Workload      | subres ms | DXVK ms | Times faster | subres CPU ms | DXVK CPU ms | CPU, DXVK × |\n"
              "| ------------- | --------: | ------: | -----------: | ------------: | ----------: | ----------: |",
        stdout);
    const char *comma = "";
    for (const Named &named : options.workloads) {
        const auto [ours, theirs] =
            race(named, own_folder(), reinterpret_cast<const uint8_t *>(data.data()), options.rounds);
        if (options.json) {
            std::printf("%s\n  {\"workload\": \"%s\", \"subres_ms\": %.4f, \"dxvk_ms\": %.4f, ", comma,
                        named.name.c_str(), ours.wall, theirs.wall);
            std::printf("\"subres_cpu_ms\": %.4f, \"dxvk_cpu_ms\": %.4f, \"bytes_checked\": %s}", ours.process,
                        theirs.process, checks_bytes() ? "true" : "false");
        } else {
            std::printf("\n| %-13s | %9.2f | %7.2f | %12.2f ", named.name.c_str(), ours.wall, theirs.wall,
                        theirs.wall / ours.wall);
            std::printf("| %13.2f | %11.2f | %11.2f |", ours.process, theirs.process, theirs.process / ours.process);
        }
        std::fflush(stdout);
        comma = ",";
    }
    std::puts(options.json ? "\n]" : "");
}

} // namespace

int main(int count, char **arguments) try {
    const Options options = parse({arguments + 1, arguments + count});
    if (options.help) {
        std::puts(usage().c_str());
    } else {
        compare(options);
    }
    return 0;
} catch (const std::exception &error) {
    std::fprintf(stderr, "\nerror: %s\n", error.what());
    return 1;
}
