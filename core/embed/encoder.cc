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
#include "core/base/mutex.h"
#include "core/embed/bert_graph.h"
#include "core/embed/byte_matrix.h"

namespace reprise {
namespace {

constexpr int kMostStreams = 16;   // Each adds to the time and memory that starting takes.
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

// Runs up to `streams` texts of one length at once, on copies of the model that it compiles when
// they are first needed.
//
// A copy with one stream can run on the caller's thread, but one with more has threads of its own,
// which costs two hand-overs. So each stream is a copy, unless that would copy the weights too.
class Lane {
 public:
  // Two lanes may compile at once, so each has its own nodes. They share the weights.
  Lane(ov::Core& core, const ov::Model& graph, ov::Dimension length, int streams)
      : core_(core),
        graph_(graph.clone()),
        streams_per_copy_(SharesWeights(graph) ? 1 : streams),
        copies_left_(streams / streams_per_copy_) {
    const ov::Dimension width = graph.input(0).get_partial_shape()[1];
    graph_->reshape(
        std::map<size_t, ov::PartialShape>{{0, {length, width}}, {1, {1, 1, 1, length}}});
  }

  void Encode(std::span<float> rows, size_t width) {
    ov::InferRequest request = Take();
    const absl::Cleanup give_back = [&] {
      const MutexLock lock(mutex_);
      idle_.push_back(std::move(request));
      changed_.notify_one();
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

  // Compiles one if no stream is idle. The others go on being lent meanwhile.
  void AddCopyIfNeeded() {
    {
      const MutexLock lock(mutex_);
      if (!idle_.empty() || copies_left_ == 0 || std::exchange(compiling_, true)) return;
    }
    std::vector<ov::InferRequest> streams;
    const absl::Cleanup publish = [&] {
      const MutexLock lock(mutex_);
      compiling_ = false;
      if (!streams.empty()) --copies_left_;
      std::ranges::move(streams, std::back_inserter(idle_));
      changed_.notify_all();
    };
    const int threads = streams_per_copy_ > 1 ? streams_per_copy_ : 0;
    ov::CompiledModel model = core_.compile_model(
        graph_, "CPU", ov::num_streams(threads), ov::inference_num_threads(streams_per_copy_),
        ov::hint::enable_cpu_pinning(false), ov::hint::enable_hyper_threading(true),
        ov::hint::inference_precision(ov::element::f32),
        ov::hint::dynamic_quantization_group_size(kQuantisationGroup));
    while (std::ssize(streams) < streams_per_copy_) streams.push_back(model.create_infer_request());
  }

 private:
  static std::span<float> Shaped(ov::Tensor tensor, const ov::Shape& shape) {
    if (tensor.get_shape() != shape) tensor.set_shape(shape);
    return {tensor.data<float>(), tensor.get_size()};
  }

  ov::InferRequest Take() {
    while (true) {
      AddCopyIfNeeded();
      MutexLock lock(mutex_);
      while (idle_.empty() && (compiling_ || copies_left_ == 0)) lock.Wait(changed_);
      if (idle_.empty()) continue;
      ov::InferRequest request = std::move(idle_.back());
      idle_.pop_back();
      return request;
    }
  }

  ov::Core& core_;
  const std::shared_ptr<ov::Model> graph_;
  const int streams_per_copy_;
  Mutex mutex_;
  std::condition_variable changed_;
  int copies_left_ ABSL_GUARDED_BY(mutex_);
  bool compiling_ ABSL_GUARDED_BY(mutex_) = false;
  std::vector<ov::InferRequest> idle_ ABSL_GUARDED_BY(mutex_);  // They keep the model alive.
};

// Background work has a lane to itself. On a shared one, a low-priority thread that the system had
// put aside would hold a stream that a request needs.
class OpenVinoEncoder final : public Encoder {
 public:
  OpenVinoEncoder(const ov::Model& graph, size_t width)
      : width_(width),
        short_(core_, graph, kShortText, streams_),
        middling_(core_, graph, kMiddlingText, streams_),
        long_(core_, graph, ov::Dimension::dynamic(), streams_),
        background_(core_, graph, ov::Dimension::dynamic(), (streams_ + 1) / 2) {
    short_.AddCopyIfNeeded();  // A model that cannot run stops the start. That does not wait for
                               // the rest.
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
