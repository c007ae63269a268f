// OpenVINO plans the graph again whenever the input's shape differs from the last one's, which
// takes as long as embedding a short prompt. So texts are padded to a few lengths, which also
// bounds its cache of plans, and the two shortest, the commonest, have copies of the model compiled
// for that length alone. Texts are never batched: that would be a new shape every time.
#include "core/embed/encoder.h"

#include <algorithm>
#include <bit>
#include <condition_variable>
#include <exception>
#include <iterator>
#include <map>
#include <openvino/runtime/core.hpp>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/base/cpu.h"
#include "core/base/log.h"
#include "core/base/mutex.h"
#include "core/base/work_queue.h"
#include "core/embed/bert_graph.h"
#include "core/embed/byte_matrix.h"

namespace reprise {
namespace {

constexpr int kMostStreams = 16;   // Each takes memory in every lane.
constexpr size_t kShortText = 16;  // Tokens.
constexpr size_t kMiddlingText = 32;
constexpr float kIgnored = -1e9F;  // In the mask, for padding.

size_t PaddedLength(size_t tokens) {
  if (tokens <= kMiddlingText) return tokens <= kShortText ? kShortText : kMiddlingText;
  const size_t step = std::bit_ceil(tokens) / 8;
  return (tokens + step - 1) / step * step;
}

absl::Status FromException(const std::exception& error) {
  return absl::InternalError(
      absl::StrCat("OpenVINO: ", absl::StrReplaceAll(error.what(), {{"\n", " "}})));
}

// Runs up to `streams` texts at once, on copies of the model that it compiles as they are needed.
// The first caller waits for the first copy. The others are made on `compiler`, which must be
// destroyed before the lane, while callers wait for a stream.
//
// A copy with one stream can run on the caller's thread, but one with more has threads of its own,
// which costs two hand-overs. So each stream is a copy, unless that would copy the weights too.
class Lane {
 public:
  // Two lanes may compile at once, so each has its own nodes. They share the weights.
  Lane(ov::Core& core, WorkQueue& compiler, const ov::Model& graph, const ov::Dimension& length,
       int streams)
      : core_(core),
        compiler_(compiler),
        graph_(graph.clone()),
        streams_per_copy_(SharesWeights(graph) ? 1 : streams),
        more_copies_(streams / streams_per_copy_ - 1) {
    const ov::Dimension width = graph.input(0).get_partial_shape()[1];
    graph_->reshape(
        std::map<size_t, ov::PartialShape>{{0, {length, width}}, {1, {1, 1, 1, length}}});
  }

  // Makes the first copy, if there is none.
  void Open() {
    const MutexLock lock(mutex_);
    if (open_) return;
    idle_ = Compile();
    open_ = true;
  }

  void Encode(std::span<float> rows, size_t width) {
    ov::InferRequest request = Take();
    const absl::Cleanup give_back = [&] {
      const MutexLock lock(mutex_);
      idle_.push_back(std::move(request));
      freed_.notify_one();
    };
    const size_t tokens = rows.size() / width;
    const size_t length = PaddedLength(tokens);
    const std::span<float> input = Shaped(request.get_input_tensor(0), {length, width});
    std::fill(std::ranges::copy(rows, input.begin()).out, input.end(), 0.0F);
    const std::span<float> mask = Shaped(request.get_input_tensor(1), {1, 1, 1, length});
    std::fill(std::fill_n(mask.begin(), tokens, 0.0F), mask.end(), kIgnored);
    request.infer();
    std::copy_n(request.get_output_tensor().data<float>(), rows.size(), rows.begin());
  }

 private:
  static std::span<float> Shaped(ov::Tensor tensor, const ov::Shape& shape) {
    if (tensor.get_shape() != shape) tensor.set_shape(shape);
    return {tensor.data<float>(), tensor.get_size()};
  }

  std::vector<ov::InferRequest> Compile() {
    const int threads = streams_per_copy_ > 1 ? streams_per_copy_ : 0;
    ov::CompiledModel model = core_.compile_model(
        graph_, "CPU", ov::num_streams(threads), ov::inference_num_threads(streams_per_copy_),
        ov::hint::enable_cpu_pinning(false), ov::hint::enable_hyper_threading(true),
        ov::hint::inference_precision(ov::element::f32),
        ov::hint::dynamic_quantization_group_size(kQuantisationGroup));
    std::vector<ov::InferRequest> streams(streams_per_copy_);
    for (ov::InferRequest& stream : streams) stream = model.create_infer_request();
    return streams;
  }

  // After a failure, `growing_` stays set, and the lane makes do with the copies that it has.
  void Grow() {
    try {
      std::vector<ov::InferRequest> streams = Compile();
      const MutexLock lock(mutex_);
      std::ranges::move(streams, std::back_inserter(idle_));
      --more_copies_;
      growing_ = false;
      freed_.notify_all();
    } catch (const std::exception& error) {
      Log(LogLevel::kWarning, absl::StrCat("the embedder cannot use another processor: ",
                                           FromException(error).message()));
    }
  }

  ov::InferRequest Take() {
    Open();
    MutexLock lock(mutex_);
    if (idle_.empty() && more_copies_ > 0 && !growing_) {
      growing_ = compiler_.TryPush([this] { Grow(); });
    }
    while (idle_.empty()) lock.Wait(freed_);
    ov::InferRequest request = std::move(idle_.back());
    idle_.pop_back();
    return request;
  }

  ov::Core& core_;
  WorkQueue& compiler_;
  const std::shared_ptr<ov::Model> graph_;
  const int streams_per_copy_;
  Mutex mutex_;
  std::condition_variable freed_;
  bool open_ ABSL_GUARDED_BY(mutex_) = false;
  bool growing_ ABSL_GUARDED_BY(mutex_) = false;
  int more_copies_ ABSL_GUARDED_BY(mutex_);
  std::vector<ov::InferRequest> idle_ ABSL_GUARDED_BY(mutex_);  // They keep their copies alive.
};

// Background work has a lane to itself. On a shared one, a low-priority thread that the system had
// put aside would hold a stream that a request needs.
class OpenVinoEncoder final : public Encoder {
 public:
  OpenVinoEncoder(const ov::Model& graph, size_t width)
      : width_(width),
        short_(core_, compiler_, graph, kShortText, streams_),
        middling_(core_, compiler_, graph, kMiddlingText, streams_),
        long_(core_, compiler_, graph, ov::Dimension::dynamic(), streams_),
        background_(core_, compiler_, graph, ov::Dimension::dynamic(), (streams_ + 1) / 2) {
    short_.Open();  // So that a model which cannot run stops the start.
  }

  absl::Status Encode(std::span<float> rows, Urgency urgency) override {
    try {
      LaneFor(rows.size() / width_, urgency).Encode(rows, width_);
      return absl::OkStatus();
    } catch (const std::exception& error) {
      return FromException(error);
    }
  }

 private:
  Lane& LaneFor(size_t tokens, Urgency urgency) {
    if (urgency == Urgency::kBackground) return background_;
    if (tokens > kMiddlingText) return long_;
    return tokens <= kShortText ? short_ : middling_;
  }

  ov::Core core_;
  const size_t width_;
  const int streams_ = std::min(AvailableCpus(), kMostStreams);
  Lane short_;
  Lane middling_;
  Lane long_;
  Lane background_;
  WorkQueue compiler_{{.name = "reprise-compile"}};
};

}  // namespace

absl::StatusOr<std::unique_ptr<Encoder>> Encoder::Create(const BertConfig& config,
                                                         const BertWeights& weights,
                                                         Precision precision) {
  try {
    return std::make_unique<OpenVinoEncoder>(*BuildBertGraph(config, weights, precision),
                                             config.width);
  } catch (const std::exception& error) {
    return FromException(error);
  }
}

}  // namespace reprise
