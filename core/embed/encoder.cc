// OpenVINO plans the graph again whenever the input's shape differs from the last one's, which
// takes two thirds as long as embedding a short prompt. So texts are padded to a few lengths, which
// also bounds its cache of plans, and short prompts, the commonest, have a copy of the model that
// only ever sees one shape. Texts are never batched: that would be a new shape every time.
#include "core/embed/encoder.h"

#include <algorithm>
#include <bit>
#include <condition_variable>
#include <exception>
#include <openvino/runtime/core.hpp>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/base/cpu.h"
#include "core/base/mutex.h"
#include "core/embed/bert_graph.h"

namespace reprise {
namespace {

// Activations are rounded to bytes in groups of this many, so an outlier blurs only its own group.
constexpr uint64_t kQuantisationGroup = 64;
constexpr int kMostStreams = 16;   // Each adds to the time and memory that starting takes.
constexpr size_t kShortText = 16;  // Tokens.
constexpr float kIgnored = -1e9F;  // In the mask, for padding.

size_t PaddedLength(size_t tokens) {
  constexpr size_t kFinestStep = 8;
  const size_t step = std::max(kFinestStep, std::bit_ceil(tokens) / 8);
  return std::max(kShortText, (tokens + step - 1) / step * step);
}

absl::Status FromException(const std::exception& error) {
  return absl::InternalError(
      absl::StrCat("OpenVINO: ", absl::StrReplaceAll(error.what(), {{"\n", " "}})));
}

// One compiled copy of the model, which runs up to `streams` texts at once.
class Lane {
 public:
  Lane(ov::Core& core, const std::shared_ptr<ov::Model>& graph, int streams)
      : model_(core.compile_model(
            graph, "CPU", ov::num_streams(streams), ov::inference_num_threads(streams),
            ov::hint::enable_cpu_pinning(false), ov::hint::enable_hyper_threading(true),
            ov::hint::inference_precision(ov::element::f32),
            ov::hint::dynamic_quantization_group_size(kQuantisationGroup))) {
    for (int i = 0; i < streams; ++i) idle_.push_back(model_.create_infer_request());
  }

  absl::Status Encode(std::span<float> rows, size_t width) {
    const size_t tokens = rows.size() / width;
    const size_t length = PaddedLength(tokens);
    std::vector<float> input(length * width);
    std::ranges::copy(rows, input.begin());
    std::vector<float> mask(length, kIgnored);
    std::fill_n(mask.begin(), tokens, 0.0F);

    ov::InferRequest request = Take();
    absl::Status status;
    try {
      request.set_input_tensor(0, ov::Tensor(ov::element::f32, {length, width}, input.data()));
      request.set_input_tensor(1, ov::Tensor(ov::element::f32, {1, 1, 1, length}, mask.data()));
      request.infer();
      std::copy_n(request.get_output_tensor().data<float>(), rows.size(), rows.begin());
    } catch (const std::exception& error) {
      status = FromException(error);
    }
    const MutexLock lock(mutex_);
    idle_.push_back(std::move(request));
    freed_.notify_one();
    return status;
  }

 private:
  ov::InferRequest Take() {
    MutexLock lock(mutex_);
    while (idle_.empty()) lock.Wait(freed_);
    ov::InferRequest request = std::move(idle_.back());
    idle_.pop_back();
    return request;
  }

  ov::CompiledModel model_;
  Mutex mutex_;
  std::condition_variable freed_;
  std::vector<ov::InferRequest> idle_ ABSL_GUARDED_BY(mutex_);
};

// A lane that is compiled on first use, so that starting does not wait for it.
class LazyLane {
 public:
  Lane& Get(ov::Core& core, const std::shared_ptr<ov::Model>& graph, int streams) {
    const MutexLock lock(mutex_);
    if (!lane_) lane_.emplace(core, graph, streams);
    return *lane_;
  }

 private:
  Mutex mutex_;
  std::optional<Lane> lane_ ABSL_GUARDED_BY(mutex_);
};

// Background work has a lane to itself. On a shared one, a low-priority thread that the system had
// put aside would hold a stream that a request needs.
class OpenVinoEncoder final : public Encoder {
 public:
  OpenVinoEncoder(const std::shared_ptr<ov::Model>& graph, size_t width)
      : graph_(graph),
        background_graph_(graph->clone()),
        width_(width),
        short_(core_, graph_, streams_) {}

  absl::Status Encode(std::span<float> rows, Urgency urgency) override {
    try {
      return LaneFor(rows.size() / width_, urgency).Encode(rows, width_);
    } catch (const std::exception& error) {
      return FromException(error);
    }
  }

 private:
  Lane& LaneFor(size_t tokens, Urgency urgency) {
    if (urgency == Urgency::kBackground) {
      return background_.Get(core_, background_graph_, (streams_ + 1) / 2);
    }
    return tokens <= kShortText ? short_ : long_.Get(core_, graph_, streams_);
  }

  ov::Core core_;
  // Two lanes may compile at once, so each has its own nodes. They share the weights.
  const std::shared_ptr<ov::Model> graph_;
  const std::shared_ptr<ov::Model> background_graph_;
  const size_t width_;
  const int streams_ = std::min(AvailableCpus(), kMostStreams);
  Lane short_;
  LazyLane long_;
  LazyLane background_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Encoder>> Encoder::Create(const BertConfig& config,
                                                         const BertWeights& weights,
                                                         Precision precision) {
  try {
    return std::make_unique<OpenVinoEncoder>(BuildBertGraph(config, weights, precision),
                                             config.width);
  } catch (const std::exception& error) {
    return FromException(error);
  }
}

}  // namespace reprise
